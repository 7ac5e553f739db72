"""Correlations in space."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks, core
from .._base.checks import Floats, Ints
from .._geometry.array import Geometry
from .._geometry.topology.order import axis_classes, surrounding_classes
from .._model import model_of
from ._shared import shared
from ._stacks import Spins, site_spins, states_of

if TYPE_CHECKING:
    import xarray as xr

    from .._ensemble import Ensemble
    from .._magnets import Magnets

_PairClass = tuple[Floats, Floats, Floats, Floats]
_BIN = 0.41  # spacings; a lattice's displacements then seldom fall on the edge of a bin
_MOST_BINS = 3e7
_CRYSTALLINE = 0.15  # the share of a sublattice that has a neighbour at a typical displacement
# Beyond so many sites in a cell, pairs start from a sample of them, or lie in a patch.
_MOST_SITES, _SAMPLE, _PATCH = 20_000, 400, 10_000


def _offsets(size: int, periodic: bool) -> Ints:
    """The offset that each entry of a cyclic correlation stands for."""
    length = size if periodic else 2 * size - 1
    return (np.arange(length) + length // 2) % length - length // 2


@shared
def correlation_NN(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None, N: int = 1
) -> float | NDArray[np.float64] | xr.DataArray:
    """The correlation between neighbouring states.

    It is the mean over magnets i of s_i times the mean s_j of its `N`-th nearest neighbours, where
    s is +1 or −1. In plane, its sign thus depends on which way along each magnet counts as +1;
    `correlation_function` uses the directions themselves.

    Parameters
    ----------
    N : int, default 1
        The shell of neighbours, from 1 to 10.

    Returns
    -------
    float, numpy.ndarray or xarray.DataArray
        From −1 to 1.
        {stacks}

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, 8, pattern="AFM")
    >>> [round(hotspice.observables.correlation_NN(mm, N=N), 6) for N in (1, 2)]
    [-1.0, 1.0]
    """
    states = states_of(mm, m)
    model = model_of(states.mm)
    with model.handle as engine:
        neighbours = model.geometry.lattice.neighbours(checked_shell(N))
        grids = states.spins.reshape(len(states.spins), -1)
        found = core.correlations(engine, neighbours, grids)
    found = states.shaped(found if states.whole else np.where(grids.any(axis=1), found, np.nan))
    return states.labelled(found, "correlation_NN", f"correlation with neighbour shell {N}")


def checked_shell(N: Any) -> int:
    if (shell := checks.count("N", N)) > 10:
        raise ValueError(f"N must be at most 10, got {N}; autocorrelation() reaches further")
    return shell


@shared
def autocorrelation(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None
) -> NDArray[np.float64] | xr.DataArray:
    """The spatial correlation ⟨m_i·m_j⟩ of the magnets' unit vectors, by their offset on the grid.

    An array without a grid is refused; use `correlation_function` there.

    Returns
    -------
    numpy.ndarray or xarray.DataArray
        From −1 to 1, as (2 ny − 1, 2 nx − 1), with zero offset at the centre. It is 0 where no pair
        has the offset. A DataArray has the offsets in cells, as "offset_y" and "offset_x".
        {stacks}

    See Also
    --------
    autocorrelation_time, overlap : Correlations in time.
    """
    states = states_of(mm, m)
    ny, nx = states.spins.shape[1:]
    offsets = {"offset_y": np.arange(1 - ny, ny), "offset_x": np.arange(1 - nx, nx)}
    found = states.each(_autocorrelations)
    return states.labelled(found, "autocorrelation", "autocorrelation", axes=offsets)


def _autocorrelations(array: Geometry, spins: Spins) -> Floats:
    if not array.on_grid:
        raise ValueError(
            f"{array.lattice.name} has no grid offsets; use observables.correlation_function"
        )
    shape = array.shape if array.PBC else (2 * array.ny, 2 * array.nx)

    def correlate(grids: list[Floats]) -> Floats:
        sums = np.fft.irfft2(sum(np.abs(np.fft.rfft2(grid, shape)) ** 2 for grid in grids), shape)
        rows, columns = (
            np.arange(1 - size, size) % length
            for size, length in zip(array.shape, shape, strict=True)
        )
        return sums[..., rows[:, None], columns]

    pairs = np.round(correlate([array.present.astype(float)]))
    return np.divide(
        correlate([spins * axis for axis in array.components()]),
        pairs,
        out=np.zeros((len(spins), *pairs.shape)),
        where=pairs > 0,
    )


def _origins(sites: int) -> Ints:
    if sites <= _MOST_SITES:
        return np.arange(sites)
    return np.random.default_rng(0).choice(sites, _SAMPLE, replace=False)


def _pair_classes(array: Geometry, states: Spins) -> Iterator[_PairClass]:
    """Per site of the unit cell, over all offsets to other sites: the distance, the cosine between
    the axes, the sum of s_i s_j, and the number of pairs."""
    layout, periodic = array.layout, bool(array.PBC)
    spins = site_spins(array, states).astype(float)
    dy, dx = (_offsets(cells, periodic) for cells in layout.cells)
    shape = len(dy), len(dx)
    spectra = [np.fft.rfft2(values, shape, axes=(-3, -2)) for values in (spins, np.abs(spins[0]))]
    heights = layout.points[:, 2]
    for q in _origins(len(heights)):
        origin = layout.positions[q]
        sums, pairs = (
            spectrum.real * spectrum.real[..., q, None]
            if shape == (1, 1)
            else np.round(
                np.fft.irfft2(spectrum * spectrum[..., q, None].conj(), shape, axes=(-3, -2))
            )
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
        distances = (
            np.hypot(x, y)
            if layout.heights is None
            else np.hypot(np.hypot(x, y), heights - heights[q])
        )
        yield distances, layout.axes @ layout.axes[q], sums, pairs


def _displacement_classes(array: Geometry, states: Spins) -> list[_PairClass] | None:
    """The like of `_pair_classes` for a single large cell, or None if it resembles no lattice.

    Pairs are of one class if their sublattices are, and their displacements nearly agree.
    """
    layout, spacing = array.lattice.ideal, array.lattice.spacing
    spins, classes = (
        site_spins(array, states)[:, 0, 0].astype(float),
        array.lattice.structure.sublattices,
    )
    if classes is None:
        angles = np.zeros(spins.shape[1]) if layout.angles is None else layout.angles
        classes, axes = axis_classes(angles)
        classes = surrounding_classes(layout, bool(array.PBC), classes, _BIN * spacing)
        spins = spins * np.sign(np.cos(angles - axes))
    magnets = spins[0] != 0
    places, classes = layout.positions[magnets] / (_BIN * spacing), classes[magnets]
    spins = spins[:, magnets]
    if len(places) > _MOST_SITES:  # A sample would leave too few pairs in each class.
        patch = np.argsort(np.linalg.norm(places - np.median(places, axis=0), axis=1))[:_PATCH]
        places, classes, spins = places[patch], classes[patch], spins[:, patch]
    kinds = int(classes.max()) + 1
    half_widths = np.ceil(np.ptp(places, axis=0)).astype(np.int64) + 1
    if np.prod(2.0 * half_widths + 1) * kinds > _MOST_BINS:
        return None
    size, box = int(np.prod(2 * half_widths + 1)) * kinds, np.array(layout.box) / (_BIN * spacing)
    found, crowding = [], np.zeros(2)
    for kind in np.unique(classes):
        members, totals = np.flatnonzero(classes == kind), np.zeros((2, size))
        chunks = np.array_split(members, -(-len(members) * len(places) // 2**21))

        def binned(rows: Ints) -> tuple[Ints, Floats]:
            """The bin and the distance [m] of each pair that starts at one of `rows`."""
            gaps = places - places[rows, None]
            gaps -= box * np.round(gaps / box) if array.PBC else 0
            x, y = np.moveaxis(np.round(gaps).astype(np.int64) + half_widths, -1, 0)
            bins = (x * (2 * half_widths[1] + 1) + y) * kinds + classes
            return bins, np.hypot(gaps[..., 0], gaps[..., 1]) * (_BIN * spacing)

        for rows in chunks:
            bins, lengths = binned(rows)
            totals[0] += np.bincount(bins.ravel(), minlength=size)
            totals[1] += np.bincount(bins.ravel(), lengths.ravel(), size)
        pairs, lengths = totals[:, totals[0] > 0]
        numbers = np.cumsum(totals[0] > 0) - 1  # of the bins that are in use
        sums: Any = sum(
            core.binned_products(
                spins, rows, numbers[bins if len(chunks) == 1 else binned(rows)[0]], len(pairs)
            )
            for rows in chunks
        )
        distances = lengths / pairs
        near = pairs[(distances > 0) & (distances < 1.5 * spacing)]
        crowding += (near**2).sum(), near.sum() * len(members)
        found.append((distances, np.ones(1), sums, pairs))
    return found if crowding[0] >= _CRYSTALLINE * crowding[1] else None


def _radial_mean(
    array: Geometry, classes: Iterable[_PairClass], bin_width: float | None, envelope: bool
) -> tuple[Floats, Floats]:
    """The mean distance [m] in each bin, and per state the mean product of the pairs in it."""
    width = (
        array.lattice.spacing / 8
        if bin_width is None
        else checks.number("bin_width", bin_width, "positive")
    )
    span_x, span_y = (np.ptp(array.lattice.ideal.coordinates(axis)) for axis in (0, 1))
    diagonal = max(
        np.hypot(span_x, span_y), np.hypot(array.x_max - array.x_min, array.y_max - array.y_min)
    )
    bins = int(np.hypot(diagonal, np.ptp(array.layout.points[:, 2])) / width) + 2
    if bins > 10**7:
        raise ValueError(f"bin_width={width:g} m makes {bins} bins; make it wider")
    totals, products = np.zeros((2, bins)), np.zeros((1, bins))
    for distance, cosine, sums, pairs in classes:
        used = pairs > 0
        places = np.round(distance[used] / width).astype(np.int64)
        for total, weights in zip(totals, (pairs, distance * pairs), strict=True):
            total += np.bincount(places, weights[used], bins)
        terms = (np.abs(sums) if envelope else cosine * sums)[:, used]
        rows = places + bins * np.arange(len(terms))[:, None]
        products = products + np.bincount(rows.ravel(), terms.ravel(), len(terms) * bins).reshape(
            -1, bins
        )
    pairs, distances = totals
    with np.errstate(invalid="ignore"):  # An empty bin is NaN.
        return distances / pairs, products / pairs


@shared
def correlation_function(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None, bin_width: float | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64] | xr.DataArray]:
    """The spatial correlation ⟨m_i·m_j⟩ of the magnets' unit vectors, by their distance.

    Parameters
    ----------
    bin_width : float, optional
        The width of the bins in which distances are gathered [m]; by default an eighth of the
        spacing of the magnets.

    Returns
    -------
    distances : numpy.ndarray
        The mean distance of the pairs in each bin [m], from 0 up. Empty bins are left out.
    correlation : numpy.ndarray or xarray.DataArray
        From −1 to 1, one per distance.
        {stacks}

    See Also
    --------
    correlation_length, autocorrelation, structure_factor

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, 8, pattern="AFM")
    >>> distances, correlation = hotspice.observables.correlation_function(mm)
    >>> (1e6 * distances[:3]).round(2).tolist(), correlation[:3].round(2).tolist()
    ([0.0, 1.0, 1.41], [1.0, -1.0, 1.0])
    """
    states, distances = states_of(mm, m), []

    def measure(array: Geometry, spins: Spins) -> Floats:
        places, values = _radial_mean(array, _pair_classes(array, spins), bin_width, envelope=False)
        distances.append(places)
        return values

    values, used = states.each(measure), ~np.isnan(distances).all(axis=0)
    places = np.nanmean(np.array(distances)[:, used], axis=0)
    axes = {"distance": ("distance", places, {"units": "m"})}
    return places, states.labelled(values[..., used], "correlation", "correlation", axes=axes)


@shared
def correlation_length(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None
) -> float | NDArray[np.float64] | xr.DataArray:
    """The distance at which the size of the spatial correlation first falls to 1/e.

    Unless the array is amorphous, the size is taken per offset, so that antiferromagnetic order
    counts as order.

    Returns
    -------
    float, numpy.ndarray or xarray.DataArray
        The length [m]. If the correlation never falls that far, it is the largest distance in the
        array.
        {stacks}

    See Also
    --------
    correlation_function, domain_labels
    """
    states = states_of(mm, m)
    found = states.each(_correlation_lengths)
    return states.labelled(found, "correlation_length", "correlation length", "m")


def _correlation_lengths(array: Geometry, spins: Spins) -> Floats:
    classes = (
        _displacement_classes(array, spins)
        if array.layout.cells == (1, 1)
        else _pair_classes(array, spins)
    )
    distances, values = _radial_mean(
        array,
        _pair_classes(array, spins) if classes is None else classes,
        None,
        classes is not None,
    )
    used, level = ~np.isnan(distances), np.exp(-1)
    distances, values = distances[used], np.abs(values[:, used])
    after = (values < level).argmax(axis=1)  # 0 if it never falls that far
    low, high = (values[np.arange(len(values)), index] for index in (after, after - 1))
    share = np.divide(level - low, high - low, out=np.zeros(len(low)), where=after > 0)
    crossings: Floats = distances[after] + share * (distances[after - 1] - distances[after])
    crossings[low >= level] = distances[-1]
    return crossings
