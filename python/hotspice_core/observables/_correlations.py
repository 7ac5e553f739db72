"""Order in space: correlations, domains and the structure factor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Floats, Ints
from .._magnets import Magnets


def _components(mm: Magnets, spins: Floats) -> list[Floats]:
    """The magnets' unit vectors: x and y in plane, z out of plane."""
    return [spins * axis for axis in np.moveaxis(mm.orientation, -1, 0)] if mm.in_plane else [spins]


def _offsets(size: int, periodic: bool) -> Ints:
    """The offset that each entry of a cyclic correlation stands for."""
    length = size if periodic else 2 * size - 1
    return (np.arange(length) + length // 2) % length - length // 2


def autocorrelation(mm: Magnets, m: Any = None) -> Floats:
    """The mean dot product of the unit vectors of magnets that are a given grid offset apart.

    The array has shape (2 ny - 1, 2 nx - 1), with zero offset at the centre, and is 0 where no
    pair has the offset. Off a grid, use `correlation_function`.
    """
    if mm._layout.spacings is None:
        raise ValueError(
            f"{type(mm).__name__} has no grid offsets; use observables.correlation_function"
        )
    spins = mm._spins(m)
    shape = mm.shape if mm.PBC else (2 * mm.ny, 2 * mm.nx)

    def correlate(grids: list[Floats]) -> Floats:
        sums = np.fft.irfft2(sum(np.abs(np.fft.rfft2(grid, shape)) ** 2 for grid in grids), shape)
        rows, columns = (
            np.arange(1 - size, size) % length for size, length in zip(mm.shape, shape, strict=True)
        )
        return sums[np.ix_(rows, columns)]

    pairs = np.round(correlate([np.abs(spins)]))
    return np.divide(
        correlate(_components(mm, spins)), pairs, out=np.zeros(pairs.shape), where=pairs > 0
    )


def _pair_classes(mm: Magnets, m: Any) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
    """Per site of the unit cell, over all offsets to other sites: the distance, the cosine between
    the axes, the sum of s_i s_j, and the number of pairs."""
    layout, periodic = mm._current_layout(), bool(mm.PBC)
    spins = mm._site_values(mm._spins(m))
    dy, dx = (_offsets(cells, periodic) for cells in layout.cells)
    shape = len(dy), len(dx)
    spectra = [np.fft.rfft2(values, shape, axes=(0, 1)) for values in (spins, np.abs(spins))]
    angles = np.zeros(len(layout.positions)) if layout.angles is None else layout.angles
    for q, origin in enumerate(layout.positions):
        sums, pairs = (
            np.round(np.fft.irfft2(spectrum * spectrum[..., q, None].conj(), shape, axes=(0, 1)))
            for spectrum in spectra
        )
        x, y = (
            offsets * layout.period[axis] + layout.positions[:, axis] - origin[axis]
            for axis, offsets in enumerate((dx[:, None], dy[:, None, None]))
        )
        if periodic:
            x, y = (
                gap - side * np.round(gap / side)
                for gap, side in zip((x, y), layout.box, strict=True)
            )
        yield np.hypot(x, y), np.cos(angles - angles[q]), sums, pairs


def _radial_mean(
    mm: Magnets, m: Any, bin_width: float | None, envelope: bool
) -> tuple[Floats, Floats]:
    width = (
        mm._spacing() / 8
        if bin_width is None
        else _checks.number("bin_width", bin_width, "positive")
    )
    bins = int(np.hypot(mm.x_max - mm.x_min, mm.y_max - mm.y_min) / width) + 2
    if bins > 10**7:
        raise ValueError(f"bin_width={width:g} m makes {bins} bins; make it wider")
    totals = np.zeros((3, bins))
    for distance, cosine, sums, pairs in _pair_classes(mm, m):
        used = pairs > 0
        places = np.round(distance[used] / width).astype(np.int64)
        for total, weights in zip(
            totals,
            (pairs, distance * pairs, np.abs(sums) if envelope else cosine * sums),
            strict=True,
        ):
            total += np.bincount(places, weights[used], bins)
    pairs, distances, products = totals[:, totals[0] > 0]
    return distances / pairs, products / pairs


def correlation_function(
    mm: Magnets, m: Any = None, bin_width: float | None = None
) -> tuple[Floats, Floats]:
    """Distances [m], and the mean dot product of the unit vectors of magnets that far apart.

    Distances are gathered in bins of `bin_width` [m], by default an eighth of the spacing.
    """
    return _radial_mean(mm, m, bin_width, envelope=False)


def correlation_length(mm: Magnets, m: Any = None) -> float:
    """The distance [m] at which the size of the correlation first falls to 1/e.

    On a lattice the size is taken per offset, so that antiferromagnetic order counts as order.
    If it never falls that far, this is the largest distance in the array.
    """
    distances, values = _radial_mean(mm, m, None, envelope=mm._layout.cells != (1, 1))
    values = np.abs(values)
    below = np.flatnonzero(values < np.exp(-1))
    if not below.size:
        return float(distances[-1])
    crossing = [below[0], below[0] - 1]
    return float(np.interp(np.exp(-1), values[crossing], distances[crossing]))


def domain_labels(mm: Magnets, m: Any = None) -> Ints:
    """A grid that numbers the domains from 1, with 0 in empty cells.

    A domain is a connected set of neighbours that all agree, or all disagree, with the pattern of
    `Magnets.get_domains`.
    """
    with mm._access:
        order, (first, second) = (mm._spins(m) * mm._reference_state()).ravel(), mm._pairs()
    linked = order[first] == order[second]
    first, second, roots = first[linked], second[linked], np.arange(order.size)
    # Hang the higher root of each bond on the lower, and flatten the trees, until none differ.
    while (apart := roots[first] != roots[second]).any():
        first, second = roots[first[apart]], roots[second[apart]]
        roots[np.maximum(first, second)] = np.minimum(first, second)
        while not np.array_equal(above := roots[roots], roots):
            roots = above
    numbers = np.cumsum((roots == np.arange(order.size)) & (order != 0))
    return np.where(order != 0, numbers[roots], 0).reshape(mm.shape)


def _amplitude(mm: Magnets, values: Floats, qx: Floats, qy: Floats) -> Any:
    """The sum of values times exp(i q·r), for all qy and qx."""
    layout = mm._layout
    per_site = mm._site_values(values)

    def waves(q: Floats, places: Any) -> Any:
        return np.exp(1j * np.outer(q, places))

    inner_y, inner_x = waves(qy, layout.positions[:, 1]), waves(qx, layout.positions[:, 0])
    if layout.cells == (1, 1):
        return (inner_y * per_site[0, 0]) @ inner_x.T
    outer_y = waves(qy, np.arange(layout.cells[0]) * layout.period[1])
    outer_x = waves(qx, np.arange(layout.cells[1]) * layout.period[0])
    return sum(
        (outer_y * inner_y[:, q, None]) @ per_site[..., q] @ (outer_x * inner_x[:, q, None]).T
        for q in range(per_site.shape[-1])
    )


def structure_factor(mm: Magnets, m: Any = None, q: Any = None) -> tuple[Floats, Floats]:
    """Wave numbers q [rad/m], and the magnetic structure factor S[qy, qx] per magnet.

    S is |sum of m exp(i q·r)|² / n, for the part of each unit vector m that is perpendicular to q,
    as neutrons and X-rays see it. `m` may be a stack of states, which are averaged.
    """
    with mm._access:
        states = [mm._spins(state) for state in (m if np.ndim(m) == 3 else [m])]
        q = np.linspace(-3, 3, 193) * np.pi / mm._spacing() if q is None else _checks.series("q", q)
    length = np.hypot(q[:, None], q)
    total = np.zeros(length.shape)
    for spins in states:
        amplitudes = [_amplitude(mm, values, q, q) for values in _components(mm, spins)]
        if mm.in_plane:
            across = np.abs(amplitudes[1] * q - amplitudes[0] * q[:, None]) ** 2
            # At q = 0 there is no direction, so take the mean over all of them.
            origin = (np.abs(amplitudes[0]) ** 2 + np.abs(amplitudes[1]) ** 2) / 2
            total += np.divide(across, length**2, out=origin, where=length > 0)
        else:
            total += np.abs(amplitudes[0]) ** 2
    return q, total / (mm.n * max(len(states), 1))
