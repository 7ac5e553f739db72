"""Sums of values times exp(i q·r), for all qy and qx: by FFT wherever the q are evenly spaced."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.checks import Floats, Ints
from .._geometry.layout import Layout

_TAPS = 10  # of the spreading kernel, which then errs by about 1e-9 of the sum of the sizes
_SHARPNESS = 2.3 * _TAPS
_FEW = 500  # magnets, whose direct sum is quicker


def _waves(q: Floats, places: Any) -> Any:
    return np.exp(1j * np.outer(q, places))


def _harmonics(q: Floats) -> tuple[float, Ints] | None:
    """The step and the multiples of it, if the q are consecutive multiples of one."""
    if len(q) < 2 or (step := (q[-1] - q[0]) / (len(q) - 1)) <= 0:
        return None
    multiples = np.round(q / step)
    even = np.abs(q / step - multiples).max() < 1e-9 and np.abs(multiples).max() <= len(q)
    return (step, multiples.astype(np.int64)) if even else None


def _along_cells(values: Any, q: Floats, period: float) -> Any:
    """Sums over the first axis, whose entries lie a period apart."""
    if (found := _harmonics(q)) is not None:
        length = 2 * np.pi / (found[0] * period)
        if abs(length - round(length)) < 1e-9 * length and len(values) <= round(length) <= 8 * len(
            q
        ) + len(values):
            return np.fft.ifft(values, round(length), axis=0, norm="forward")[
                found[1] % round(length)
            ]
    return _waves(q, np.arange(len(values)) * period) @ values


def lattice_sums(layout: Layout, values: Floats, qx: Floats, qy: Floats) -> Any:
    """`values` is [cell_y][cell_x][q]."""
    total = np.zeros((len(qy), len(qx)), complex)
    for y in np.unique(layout.positions[:, 1]):
        rows = sum(
            _along_cells(values[..., site].T, qx, layout.period[0])
            * _waves(qx, layout.positions[site, 0])
            for site in np.flatnonzero(layout.positions[:, 1] == y)
        )
        total += _along_cells(np.transpose(rows), qy, layout.period[1]) * _waves(qy, y)
    return total


def _kernel(offsets: Floats) -> Floats:
    """Barnett's exponential of a semicircle, over offsets in grid steps."""
    return np.exp(_SHARPNESS * (np.sqrt(np.maximum(1 - (2 * offsets / _TAPS) ** 2, 0)) - 1))  # type: ignore[no-any-return]


def _smooth_length(least: int) -> int:
    return min(k << max(-(-least // k) - 1, 0).bit_length() for k in (8, 9, 10, 12, 15))


def scattered_sums(positions: Floats, values: Floats, qx: Floats, qy: Floats) -> Any:
    """The values are spread on a mesh twice as fine as the waves need, and that is transformed."""
    harmonics = [found for q in (qy, qx) if (found := _harmonics(q)) is not None]
    if len(values) <= _FEW or len(harmonics) < 2:
        parts = np.array_split(np.arange(len(values)), len(values) // 4096 + 1)
        return sum(
            (_waves(qy, positions[part, 1]) * values[part]) @ _waves(qx, positions[part, 0]).T
            for part in parts
        )
    sizes, cells, weights, corrections = [], [], [], []
    nodes, node_weights = np.polynomial.legendre.leggauss(4 * _TAPS)
    for (step, multiples), places in zip(harmonics, positions.T[::-1], strict=True):
        sizes.append(size := _smooth_length(4 * int(np.abs(multiples).max()) + 2 * _TAPS))
        scaled = places * (step * size / (2 * np.pi))
        nearby = np.ceil(scaled - _TAPS / 2) + np.arange(_TAPS)[:, None]
        cells.append(nearby.astype(np.int64) % size)
        weights.append(_kernel(nearby - scaled))
        phases = np.outer(multiples, nodes) * (np.pi * _TAPS / size)
        corrections.append(np.cos(phases) @ (node_weights * _kernel(nodes * _TAPS / 2)) * _TAPS / 2)
    mesh = np.zeros(sizes[0] * sizes[1])
    for row, weight in zip(cells[0], weights[0], strict=True):
        np.add.at(mesh, (row * sizes[1] + cells[1]).ravel(), (weight * values * weights[1]).ravel())
    (_, ky), (_, kx) = harmonics
    lines = np.fft.rfft(mesh.reshape(sizes), axis=1)[:, np.abs(kx)]
    lines[:, kx > 0] = lines[:, kx > 0].conj()
    sums = np.fft.ifft(lines, axis=0, norm="forward")[ky]
    return sums / np.outer(*corrections)
