"""The temperature that one state suggests."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Bools, Floats, Ints
from .._geometry.array import Geometry
from .._geometry.topology.neighbours import bonded_pairs
from .._geometry.topology.proximity import as_bonds, nearest_sites
from .._model import kB, model_of
from ._series import Estimate
from ._shared import shared
from ._stacks import Spins, states_of

if TYPE_CHECKING:
    import xarray as xr

    from .._magnets import Magnets

_CORRELATED = 2.1  # nearest distances, within which two magnets' terms vary together
_UNREADABLE_RADIUS = 1.8  # and within which an unreadable island leaves a magnet's energy unknown
_NO_ENERGY = (
    "no free magnet with readable neighbours has any energy, so the state tells no temperature"
)
_TOO_COLD = (
    "no magnet would gain by switching, so the state is colder than this method can measure; it "
    "needs a larger image"
)


def _pairs_within(array: Geometry, magnets: Bools, spacings: float) -> Ints:
    """The flat grid indices of pairs within `spacings` times either one's nearest distance."""
    sites, cells, gaps = nearest_sites(array.lattice.ideal, bool(array.PBC))
    distances = np.linalg.norm(gaps, axis=-1)
    usual = np.maximum(distances[:, 1:2], array.lattice.spacing)
    close = (distances > 0) & (distances <= spacings * usual)
    bonds = as_bonds(sites, cells, close)
    both = np.concatenate([bonds, bonds[:, [3, 1, 2, 0]] * (1, -1, -1, 1)])
    first, second = np.sort(bonded_pairs(array.layout, both, magnets, bool(array.PBC)), axis=0)
    keys = np.unique((first * magnets.size + second)[first != second])
    return np.stack(np.divmod(keys, magnets.size))


def _flip_odds(costs: Floats, beta: Any) -> Floats:
    return (1 - np.tanh(beta * costs / 2)) / 2  # type: ignore[no-any-return]


@shared
def effective_temperature(mm: Magnets, m: ArrayLike | xr.Dataset | None = None) -> Estimate:
    """The temperature at which a single state, such as a measured image, is likeliest.

    It weighs each magnet's state against its reversal, with the energies of `mm`, so it is only as
    right as the moments and couplings that you gave.

    Parameters
    ----------
    mm : Magnets
        The array. An ensemble is refused, since its members differ in their moments.
    m : array_like or xarray.Dataset, optional
        A state as (ny, nx), a stack of them as (..., ny, nx), or a protocol's Dataset with
        snapshots. 0 or NaN marks an unreadable island. By default it is the present state.

    Returns
    -------
    Estimate
        The temperature and its standard error [K], which allows for the correlation of near
        magnets. Both are infinite for a state that has no less energy than a random one.
        {stacks}

    Notes
    -----
    It maximises the pseudo-likelihood, the product of 1/(1 + exp(2 E_i/kT)) over the magnets. Those
    that are pinned, or within 1.8 spacings of an unreadable island, are left out.

    A state in which no switch would gain energy is too cold to measure, and is refused. In a stack
    it gives NaN and a warning.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(1e-6, 41, T=3000, seed=1)
    >>> mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
    >>> _ = mm.progress(MCsteps_max=50)
    >>> value, error, _ = hotspice.observables.effective_temperature(mm)
    >>> abs(value - 3000) < 5 * error
    True
    """
    model, states = model_of(mm), states_of(mm, m)

    def measure(array: Geometry, spins: Spins) -> Floats:
        with model.handle:
            energies = model.energies()[None] if m is None else model.energies_of(spins)
            unreadable = model.handle.islands() & ~array.present
            used = array.present & (model.handle.everywhere("pinned") == 0)
        if unreadable.any():
            pairs = _pairs_within(array, array.present | unreadable, _UNREADABLE_RADIUS)
            used.flat[pairs[:, unreadable.ravel()[pairs].any(axis=0)]] = False
        return _temperatures(array, used, -2 * energies[:, used])

    found = states.each(measure)
    if (failed := np.isnan(found[..., 0]) & ~np.isnan(found[..., 1])).any():
        cause = _NO_ENERGY if (found[failed][:, 1] == 0).any() else _TOO_COLD
        if found.ndim == 1:
            raise ValueError(cause)
        checks.warn(f"{failed.sum()} of {failed.size} states give NaN: {cause}")
        found[failed] = np.nan
    value, error = found.tolist() if found.ndim == 1 else np.moveaxis(found, -1, 0)
    value = states.labelled(value, "T_eff", "effective temperature", "K")
    error = states.labelled(
        error, "T_eff_error", "standard error of the effective temperature", "K"
    )
    return Estimate(value, error, 0.5)  # type: ignore[arg-type]


def _temperatures(array: Geometry, used: Bools, costs: Floats) -> Floats:
    """Rows of T and its error [K], from rows of the costs [J] of reversing the magnets `used`.

    T is NaN where it cannot be told. The error is then 0 if no magnet has any energy.
    """
    scale = np.abs(costs).max(axis=1, initial=0)
    found = np.column_stack([np.full(len(costs), np.nan), scale])
    costs = costs / np.where(scale > 0, scale, 1)[:, None]
    gains = costs.min(axis=1, initial=0) <= -1e-12
    found[gains] = np.inf
    finite = gains & (costs.sum(axis=1) > 0)
    if not finite.any():
        return found
    costs, beta = costs[finite], np.zeros((finite.sum(), 1))
    for _ in range(200):  # The slope is convex in beta, so Newton's steps rise to its zero.
        odds = _flip_odds(costs, beta)
        curvature = np.sum(costs**2 * odds * (1 - odds), axis=1)
        beta += (step := (np.sum(costs * odds, axis=1) / curvature)[:, None])
        if np.all(np.abs(step) <= 1e-10 * beta):
            break
    terms = np.zeros((len(costs), array.present.size))
    terms[:, used.ravel()] = costs * _flip_odds(costs, beta)
    first, second = array.derive(
        "correlated pairs", lambda: _pairs_within(array, array.present, _CORRELATED)
    )
    products = np.einsum("sp,sp->s", terms[:, first], terms[:, second])
    # On few magnets the sum over pairs is noisy, and must not shrink the error.
    variance = np.maximum(np.sum(terms**2, axis=1) + 2 * products, curvature)
    T = scale[finite] / (kB * beta[:, 0])
    found[finite] = np.column_stack([T, T * np.sqrt(variance) / (curvature * beta[:, 0])])
    return found
