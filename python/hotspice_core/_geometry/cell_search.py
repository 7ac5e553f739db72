"""Finds the unit cell of a user's grid, in which some magnets may be missing.

A cell that is too small also holds all the magnets, but has sites where the lattice has none, and
so the wrong neighbours. Of the cells that fit, the best describes the grid in the fewest bits: a
few per grid cell of its own, and the entropy of the vacancies that it needs.
"""

from __future__ import annotations

import itertools

import numpy as np

from .._base.checks import Bools, Floats
from .grids import shortest_period

_SMALL_CELL = 100  # sites; a larger cell is slow, so a well-filled small one comes first
_WELL_FILLED, _MOSTLY = 0.8, 0.6
_WIDEST = 64
_SAMPLE = 256  # rows and columns of the part on which candidate cells are ranked
_BITS_PER_CELL = 2


def _cells(angles: Floats, height: int, width: int, outside: float) -> Floats:
    ny, nx = angles.shape
    padded = np.pad(angles, ((0, -ny % height), (0, -nx % width)), constant_values=outside)
    return padded.reshape(-1, height, padded.shape[1] // width, width)


def _fold(angles: Floats, height: int, width: int) -> Floats | None:
    """The one angle of each place in a cell, with NaN for empty, or None if cells disagree."""
    cells = _cells(angles, height, width, np.nan)
    highest: Floats = np.fmax.reduce(cells, axis=(0, 2))
    return None if np.any(highest - np.fmin.reduce(cells, axis=(0, 2)) > 1e-12) else highest


def _likely_periods(angles: Floats, size: int, periodic: bool) -> list[int]:
    """The shifts along the first axis that change the fewest cells, and their divisors."""
    changed = {}
    for shift in range(1, min(_WIDEST, len(angles) // 2) + 1):
        if not np.any(np.abs(angles[shift:] - angles[:-shift]) > 1e-12):
            changed[shift] = np.mean(np.isnan(angles[shift:]) != np.isnan(angles[:-shift]))
    best = sorted(changed, key=changed.__getitem__)[:6]
    periods = {u for u in changed if u <= 4 or any(shift % u == 0 for shift in best)}
    periods |= {size} if size <= _WIDEST or not periods else set()
    return sorted(u for u in periods if not (periodic and size % u)) or [size]


def _bits_and_filling(magnets: Bools, height: int, width: int) -> tuple[float, float]:
    filled, places = (
        _cells(grid.astype(float), height, width, 0).sum(axis=(0, 2))
        for grid in (magnets, np.ones(magnets.shape))
    )
    filled, places = filled[filled > 0], places[filled > 0]
    entropy = sum(
        -np.sum(count * np.log2(np.maximum(count, 1) / places))
        for count in (filled, places - filled)
    )
    return float(entropy + _BITS_PER_CELL * height * width), float(filled.sum() / places.sum())


def _invents_neighbours(magnets: Bools, mask: Bools) -> bool:
    """Whether the closest sites of the repeated cell are closer than any two magnets are."""
    ny, nx = magnets.shape
    offsets = [(dy, dx) for dy in range(9) for dx in range(-8, 9) if (dy, dx) > (0, 0)]
    for _, ring in itertools.groupby(sorted(offsets, key=_square), _square):
        shifts = [s for s in ring if np.any(mask & np.roll(mask, s, axis=(0, 1)))]
        if shifts:
            padded = np.pad(magnets, 8)
            return not any(
                np.any(magnets & padded[8 + dy : 8 + dy + ny, 8 + dx : 8 + dx + nx])
                for dy, dx in shifts
            )
    return False


def _square(offset: tuple[int, int]) -> int:
    return offset[0] ** 2 + offset[1] ** 2


def _busiest_part(gapped: Floats) -> Floats:
    """A sample from the middle of the magnets, within their outline."""
    rows, columns = np.nonzero(~np.isnan(gapped))
    parts = []
    for places in (rows, columns):
        start = max(int(places.min()), int(np.sort(places)[len(places) // 2]) - _SAMPLE // 2)
        parts.append(slice(start, min(start + _SAMPLE, int(places.max()) + 1)))
    sample = gapped[parts[0], parts[1]]
    return gapped if np.isnan(sample).all() else sample


def _as_expected(gapped: Floats, periodic: bool, expected: Floats) -> Floats | None:
    """The expected cell with the grid's own angles, if it explains most of the grid."""
    (ny, nx), (uy, ux) = gapped.shape, expected.shape
    magnets, mask = ~np.isnan(gapped), ~np.isnan(expected)
    sites = mask[np.arange(ny)[:, None] % uy, np.arange(nx) % ux]
    if (periodic and (ny % uy or nx % ux)) or np.any(magnets & ~sites):
        return None
    cell = _fold(gapped, uy, ux)
    if cell is None or magnets.sum() < _MOSTLY * sites.sum() or _invents_neighbours(magnets, mask):
        return None
    return np.where(np.isnan(cell), expected, cell)


def _cell_with_vacancies(gapped: Floats, periodic: bool) -> Floats | None:
    magnets = ~np.isnan(gapped)
    sample, ranked = _busiest_part(gapped), []
    for size in itertools.product(
        _likely_periods(sample, gapped.shape[0], periodic),
        _likely_periods(sample.T, gapped.shape[1], periodic),
    ):
        if (cell := _fold(sample, *size)) is not None:
            bits, filling = _bits_and_filling(~np.isnan(sample), *size)
            ranked.append((bits, np.count_nonzero(~np.isnan(cell)) > _SMALL_CELL, filling, size))
    ranked.sort()
    if ranked and ranked[0][1]:
        ranked.sort(key=lambda entry: entry[1] or entry[2] < _WELL_FILLED)
    for *_, size in ranked:
        cell = _fold(gapped, *size)
        if cell is not None and not _invents_neighbours(magnets, ~np.isnan(cell)):
            return cell
    return None


def detect_unit_cell(
    magnets: Bools, angles: Floats, periodic: bool, expected: Floats | None = None
) -> tuple[Bools, Floats]:
    """The mask and angles of a cell whose copies hold all the magnets.

    `expected` is the cell of a lattice from which this one may differ by vacancies alone, as its
    angles with NaN for empty.
    """
    known = np.where(magnets, angles, 0.0)
    pattern = np.stack([magnets, known], axis=-1)
    uy, ux = shortest_period(pattern), shortest_period(pattern.swapaxes(0, 1))
    repeats = all(u < size or size == 1 for u, size in zip((uy, ux), magnets.shape, strict=True))
    if not repeats or np.count_nonzero(magnets[:uy, :ux]) > _SMALL_CELL:
        gapped = np.where(magnets, angles, np.nan)
        if expected is not None and (cell := _as_expected(gapped, periodic, expected)) is not None:
            return ~np.isnan(cell), np.nan_to_num(cell)
        cell = _cell_with_vacancies(gapped, periodic)
        if cell is not None and cell.size <= uy * ux:
            return ~np.isnan(cell), np.nan_to_num(cell)
    return magnets[:uy, :ux], known[:uy, :ux]
