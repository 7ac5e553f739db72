"""The public function, its result, and what it warns of."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats
from .._base.progress import progress_bar
from .._results.unfinished import explain, whole_results_only
from .data import Measurement

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .moments import Solution

_LOGARITHMIC = 100  # the ratio of positive bounds from which a parameter is searched by decades
_MISFIT = 1e-3  # the p-value below which a model does not fit
_LOOSE = 0.3  # a standard error, in the unit cube, that says no more than the bounds do
_TIED = 0.97  # the correlation of a parameter with the others together
_FEW = 20  # members


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `fit` found. Print it for a summary, and look at it with `show`.

    Attributes
    ----------
    values : dict of str to float
        The best value of each parameter, in the units of its bounds.
    errors : dict of str to float
        One standard error of each. It is infinite for a parameter that has no effect of its own.
    covariance : numpy.ndarray
        Of the parameters, in the order of `values`.
    chi_squared : float
        The weighted squared misfit over that of a typical member, so about 1 for a good model.
    p_value : float
        The chance that a sample of the fitted model would fit as badly as the measurement does.
        Both are NaN if there are no more points than parameters.
    warnings : tuple of str
        What `fit` warned of.
    evaluations : int
        How often the model was called.
    """

    __module__ = "hotspice_core"

    values: dict[str, float]
    errors: dict[str, float]
    covariance: Floats
    chi_squared: float
    p_value: float
    warnings: tuple[str, ...]
    evaluations: int
    _panels: list[tuple[Any, ...]] = field(default_factory=list, init=False)

    def show(
        self, x: ArrayLike | str | None = None, *, ax: Axes | None = None, show: bool = True
    ) -> Figure:
        """Draws the measurement over the fitted ensemble's mean, in a band of one member's spread.

        Parameters
        ----------
        x : array_like or str, optional
            The values along one axis of the measurement, or the name of a coordinate. By default
            it is the field, the temperature or the time, if the arrays are labelled with one.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure gets a panel per measured array.
        show : bool, default True
            Whether a new figure opens in a window.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..plottools._fits import show_fit

        return show_fit(self._panels, x, ax, show)

    def __repr__(self) -> str:
        lines = [f"{key} = {self.values[key]:.5g} ± {self.errors[key]:.2g}" for key in self.values]
        lines.append(f"chi_squared = {self.chi_squared:.3g}, p_value = {self.p_value:.2g}")
        return "\n".join([*lines, *(f"warning: {text}" for text in self.warnings)])


class _Cube:
    """Maps the unit cube to the parameters' bounds."""

    def __init__(self, bounds: Mapping[str, tuple[float, float]]) -> None:
        if not isinstance(bounds, Mapping) or not bounds:
            raise TypeError(
                f"bounds must be a dict such as {{'T': (250, 350)}}, got {bounds!r:.60}"
            )
        self.names = list(bounds)
        pairs = [checks.series(f"the bounds of {name}", pair) for name, pair in bounds.items()]
        for name, pair in zip(self.names, pairs, strict=True):
            if len(pair) != 2 or pair[0] >= pair[1]:
                raise ValueError(f"the bounds of {name} must be (low, high), got {bounds[name]}")
        self.low, self.high = np.transpose(pairs)
        self._by_decades = (self.low > 0) & (self.high >= _LOGARITHMIC * self.low)
        self._origin = self._scaled(self.low)
        self._span = self._scaled(self.high) - self._origin

    def _scaled(self, values: Floats) -> Floats:
        return np.log(values, out=values.copy(), where=self._by_decades)

    def values(self, place: Floats) -> Floats:
        scaled = self._origin + place * self._span
        return np.clip(np.exp(scaled, out=scaled, where=self._by_decades), self.low, self.high)

    def slopes(self, place: Floats) -> Floats:
        return self._span * np.where(self._by_decades, self.values(place), 1)

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    def place(self, start: Mapping[str, float]) -> Floats:
        """Parameters that `start` omits are in the middle."""
        if not isinstance(start, Mapping):
            raise TypeError(f"start must be a dict of values by name, got {start!r:.60}")
        values = self.named(self.values(np.full(len(self.names), 0.5)))
        for name, value in start.items():
            if name not in values:
                raise checks.unknown("parameter in start", name, self.names)
            values[name] = checks.number(f"the start of {name}", value)
            if not self.low[(k := self.names.index(name))] <= values[name] <= self.high[k]:
                raise ValueError(f"the start of {name}, {values[name]:g}, is outside its bounds")
        return (self._scaled(np.array([*values.values()])) - self._origin) / self._span


def _is_good(found: Solution) -> bool:
    """Whether no other start need be tried."""
    determined = found.covariance.diagonal().max() < _LOOSE**2
    return bool(found.converged and determined and not found.p_value < 10 * _MISFIT)


def _unequal_clocks(result: Any) -> set[str]:
    """{"t"} if `result` runs against time, and some members fell far behind the others."""
    for array in result.values() if isinstance(result, Mapping) else [result]:
        labels = getattr(array, "coords", {})
        if "t" in labels and labels["t"].dims[:1] == ("member",) and "B" not in labels:
            times = labels["t"].values
            if np.any(times < 0.9 * times.max(axis=0)):
                return {"t"}
    return set()


def _warnings(names: list[str], found: Solution) -> Iterator[str]:
    errors = np.sqrt(found.covariance.diagonal())
    if found.p_value < _MISFIT:
        yield (
            f"the model does not fit: the misfit is {found.chi_squared:.3g} times that of a "
            "member, so the errors are too small. If the measurement has noise of its own, give "
            "errors="
        )
    elif not found.converged:
        yield "the fit has not converged to within its errors; give a start, or use more members"
    for name, place, error in zip(names, found.place, errors, strict=True):
        if error > _LOOSE:
            yield f"{name} is not determined: within its bounds, the measurement says little of it"
        elif min(place, 1 - place) <= 0.05 * error + 1e-9:
            side = "lower" if place < 0.5 else "upper"
            yield f"{name} ends on its {side} bound, so its best value may lie beyond"
    if errors.all():
        correlation = found.covariance / np.outer(errors, errors)
        inflation = np.linalg.inv(correlation + 1e-12 * np.eye(len(names))).diagonal()
        tied = [
            name for name, own in zip(names, inflation, strict=True) if own > 1 / (1 - _TIED**2)
        ]
        if len(tied) == 1:
            own = np.abs(correlation[names.index(tied[0])])
            tied = [names[k] for k in sorted(np.argsort(own)[-2:])]
        if tied:
            yield (
                f"{', '.join(tied[:-1])} and {tied[-1]} are tied: their errors are strongly "
                "correlated, since a change in one makes up for a change in another"
            )


def fit(
    model: Callable[..., Any],
    measured: ArrayLike | xr.Dataset | Mapping[str, ArrayLike],
    bounds: Mapping[str, tuple[float, float]],
    *,
    start: Mapping[str, float] | None = None,
    errors: ArrayLike | Mapping[str, ArrayLike] | None = None,
    progress: bool = True,
) -> Fit:
    """Finds the parameters for which an ensemble matches one measured sample, with their errors.

    It matches the ensemble's mean to the measurement, and weighs each point by the members' spread.
    The errors allow for the disorder and thermal noise of the one sample that was measured, and for
    the correlation of its points. Expect 20 to 50 calls of the model per parameter.

    Parameters
    ----------
    model : callable
        `model(**parameters)` simulates the measurement on an `Ensemble` with a fixed seed, of 100
        members or more. It returns an array with the members first and then the shape of
        `measured`; or a DataArray, Dataset or dict of such arrays.
    measured : array_like, xarray.DataArray, xarray.Dataset or dict
        Points that are NaN are passed over. Labelled arrays are matched to the model's by their
        names, dimensions and labels. A variable "<name>_error" holds the errors of "<name>".
    bounds : dict of str to (float, float)
        The lowest and the highest value of each parameter. Positive bounds that span a factor of
        100 or more are searched on a logarithmic scale.
    start : dict of str to float, optional
        A first guess. Without one, or if it leads to no good fit, the bounds are scanned.
    errors : float, array_like or dict, optional
        The instrument's independent standard error at each point, in the units of `measured`.
        The scatter from sample to sample does not belong here; the ensemble supplies it.
    progress : bool, default True
        Whether a long fit counts its calls in a terminal or a notebook.

    Returns
    -------
    Fit
        With `values`, `errors`, `covariance`, `chi_squared`, `p_value` and `show()`.

    Warns
    -----
    UserWarning
        If the model does not fit or is not repeatable, or if a parameter is not determined, ends
        on a bound, is tied to another, or acts too unevenly for a standard error.

    Examples
    --------
    >>> def model(barrier, members=100, seed=1):
    ...     E_B = barrier * hotspice.kB * 300
    ...     mm = hotspice.ASI.OOP_Square(1e-6, 10, E_B=E_B, pattern="uniform")
    ...     ensemble = hotspice.Ensemble(mm, members, E_B_std=0.05, seed=seed)
    ...     return hotspice.protocols.drive(ensemble, [0.1, 0.3, 1])["m_avg"]
    >>> measured = model(24, members=1, seed=2)[0]
    >>> result = hotspice.fit(model, measured, {"barrier": (20, 30)})
    >>> abs(result.values["barrier"] - 24) < 3 * result.errors["barrier"] < 1
    True
    """
    from . import moments

    cube, data = _Cube(bounds), Measurement(measured, errors)
    first = None if start is None else cube.place(start)
    sizes: list[int] = []
    last: list[Any] = []

    def simulate(place: Floats) -> Floats:
        parameters = cube.named(cube.values(place))
        try:
            last[:] = [model(**parameters)]
        except Exception as error:
            explain(error, f"fit called the model with {parameters}")
            raise
        members = data.members_of(last[0])
        sizes.append(len(members))
        if sizes[-1] != sizes[0]:
            raise ValueError(f"the model gave {sizes[0]} members, and then {sizes[-1]}")
        bar.update()
        return members

    problem = moments.Problem(simulate, data)
    with whole_results_only(), progress_bar(None, "run", progress) as bar:
        found = moments.solve(problem, len(cube.names), first, _is_good)
        factors = [moments.understatement(problem, found, k) for k in range(len(cube.names))]
        found = found._replace(covariance=found.covariance * np.outer(factors, factors))
        members, again = problem.members(found.place), simulate(found.place)

    cautions = list(_warnings(cube.names, found))
    cautions += [
        f"the error of {name} is rough: its effect is far from linear, so it was widened "
        f"{factor:g} times. More points where the measurement changes would help"
        for name, factor in zip(cube.names, factors, strict=True)
        if factor > 1
    ]
    if not np.array_equal(members, again[:, problem.used], equal_nan=True):
        cautions.append(
            "the model is not repeatable, which makes the fit noisy; give its Ensemble a fixed seed"
        )
    if lacking := np.count_nonzero(np.isnan(again).any(axis=0) & ~np.isnan(data.values)):
        cautions.append(
            f"the model gives NaN at {lacking} measured points; the members that have no value "
            "there were left out, which may bias the fit"
        )
    if unequal := data.matcher.unequal | _unequal_clocks(last[0]):
        cautions.append(
            f"at the best fit the members differ in {', '.join(sorted(unequal))}. If MCsteps_max "
            "ended their runs before the measured times, raise it"
        )
    if sizes[0] < _FEW:
        cautions.append(f"{sizes[0]} members give only rough errors; use 100 or more")
    slopes = cube.slopes(found.place)
    covariance = found.covariance * np.outer(slopes, slopes)
    if not problem.variances(found.place).any():
        covariance[:] = np.nan
        cautions.append(
            "all members agree at every point, so the errors are unknown (NaN); give the ensemble "
            "disorder or a temperature, or give errors="
        )
    unresolved = np.flatnonzero(found.unresolved > 0.1)
    covariance[unresolved, unresolved] = np.inf
    for caution in cautions:
        checks.warn(caution)
    shown = data.errors, moments.mean_of(again), np.sqrt(moments.variance_of(again))
    arrays = data.labelled_like(last[0])
    result = Fit(
        cube.named(cube.values(found.place)),
        cube.named(np.sqrt(covariance.diagonal())),
        covariance,
        found.chi_squared,
        found.p_value,
        tuple(cautions),
        len(sizes),
    )
    result._panels.extend(zip(arrays, *map(data.shaped, shown), strict=True))
    return result
