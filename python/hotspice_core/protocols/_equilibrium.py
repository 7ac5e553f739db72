"""Protocols that sample equilibrium at a list of temperatures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, core
from .._base.checks import Floats
from .._base.progress import progress_bar
from .._ensemble import Ensemble, template_of
from .._magnets import Magnets
from .._model import model_of
from .._model.params import Scheme, scheme_of
from .._model.switching import is_thermal
from .._results.unfinished import concluded
from ._datasets import Observables, describe, grid_coordinates
from ._estimates import with_estimates
from ._runner import run_schedule
from ._schedules import Schedule, scales_at
from ._shared import BatchKeywords, EquilibriumKeywords, shared

if TYPE_CHECKING:
    import xarray as xr
    from typing_extensions import Unpack


def _check_samples_equilibrium(
    mm: Magnets | Ensemble, name: str, keywords: Mapping[str, Any]
) -> None:
    if is_thermal(keywords.get("rule")):
        raise ValueError(
            f"{name} needs equilibrium samples, which the Néel events of a rule are not; leave out "
            "the rule, or use anneal() or drive()"
        )
    if scheme_of(mm.params) is Scheme.NEEL:
        raise ValueError(
            f"{name} needs equilibrium samples, which Néel events are not; "
            "set mm.params.UPDATE_SCHEME to Scheme.METROPOLIS or Scheme.WOLFF"
        )


def _by_temperature(variable: Any, dim: str, rows: int, per_row: int, name: str) -> tuple[Any, Any]:
    """Folds the dimension `dim` of a variable into "T" and `name`.

    What an interrupted run lacks is filled up with NaN, or with 0 spins.
    """
    values, axis = variable.values, variable.dims.index(dim)
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    if missing := rows * per_row - values.shape[axis]:
        blank = np.int8(0) if values.dtype == np.int8 else np.nan
        values = np.concatenate([values, np.full((*before, missing, *after), blank)], axis)
    dims = (*variable.dims[:axis], "T", name, *variable.dims[axis + 1 :])
    return dims, values.reshape(*before, rows, per_row, *after)


@shared
def temperature_sweep(
    mm: Magnets | Ensemble,
    T: ArrayLike,
    samples: int = 1000,
    *,
    equilibrate: float = 200,
    MCsteps: float = 1,
    observables: str
    | Callable[..., object]
    | Iterable[str | Callable[..., object]]
    | Mapping[str, Callable[..., object]] = (),
    snapshots: int = 0,
    order: Literal["staggered", "charge"] | ArrayLike | None = None,
    **keywords: Unpack[EquilibriumKeywords],
) -> xr.Dataset:
    """Measures equilibrium averages, such as the heat capacity, at each of a list of temperatures.

    Set ``mm.params.UPDATE_SCHEME`` to Metropolis or Wolff first: Néel events are not equilibrium
    samples, and are refused. Each temperature starts from the last state of the one before, so go
    from hot to cold. Where the array freezes, use `parallel_tempering`.

    Parameters
    ----------
    T : float or array_like
        The temperatures [K], above 0, in the order in which they are visited.
    MCsteps : float, default 1
        The Monte Carlo steps between two samples.
    snapshots : int, default 0
        Keeps the state of every so many samples. 0 keeps none.

    Returns
    -------
    xarray.Dataset
        Along the coordinate ``T`` [K], averages with their standard errors:

        {averages}

        The samples, as (T, sample), with those of your own `observables`:

        {samples}
        {counters}

        Where they apply:

        - ``m``: with `snapshots`, the states as (T, snapshot, iy, ix).
        {equilibrium on request}

    See Also
    --------
    hotspice_core.observables.entropy : Integrates the result to the entropy.
    anneal : A temperature ramp out of equilibrium.

    Notes
    -----
    {estimates}

    Frozen means less than one switch per magnet over all samples of a temperature. A `rule` has no
    use here: one with a `nucleation_moment` is refused, and any other gives no equilibrium samples.

    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(1e-6, 9, seed=1)
    >>> mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
    >>> run = hotspice.protocols.temperature_sweep(mm, [6000, 4500, 3000], order="staggered")
    >>> run["heat_capacity"].dims, run["E_tot"].shape
    (('T',), (3, 1000))
    """
    _check_samples_equilibrium(mm, "temperature_sweep", keywords)
    for limit in keywords.keys() & {"t_max", "MCsteps_max"}:
        raise TypeError(f"temperature_sweep takes equilibrate and MCsteps, and not {limit}")
    temperatures, samples = (
        checks.series("T", T, "positive"),
        checks.count("samples", samples, least=2),
    )
    core.require_memory(200.0 * samples * len(temperatures), f"{samples} samples per temperature")
    every = checks.count("snapshots", snapshots, least=0)
    steps = np.full((len(temperatures), samples), checks.number("MCsteps", MCsteps, "positive"))
    steps[:, 0] += checks.number("equilibrate", equilibrate, "non-negative")
    points = np.arange(steps.size).reshape(steps.shape)
    wanted = Observables(observables)
    wanted.names |= {"E_tot", "net_moment"}
    wanted.add_order(template_of(mm), order)

    def by_temperature(flat: xr.Dataset) -> xr.Dataset:
        rows = -(-flat.sizes["step"] // samples)
        dataset = flat.drop_dims(["step", "snapshot"], errors="ignore").assign_coords(
            T=temperatures[:rows]
        )
        if "moment_scale" in flat.coords:
            dataset.coords["moment_scale"] = "T", flat["moment_scale"].values[::samples]
        for name, variable in flat.data_vars.items():
            if "step" in variable.dims and (name != "reached_t_max" or name in wanted.functions):
                dataset[name] = _by_temperature(variable, "step", rows, samples, "sample")
        if "m" in flat:
            dataset["m"] = _by_temperature(
                flat["m"], "snapshot", rows, max(samples // every, 1), "snapshot"
            )
        dataset = dataset.assign_attrs(equilibrate=float(equilibrate), MCsteps=float(MCsteps))
        return with_estimates(mm, dataset, order is not None, wanted.functions)

    return run_schedule(
        mm,
        "temperature_sweep",
        Schedule(steps.size, T=np.repeat(temperatures, samples)),
        by_temperature,
        t_max=math.inf,
        MCsteps_max=steps.ravel(),
        observables=wanted,
        snapshots=points[:, every - 1 :: every].ravel() if every else 0,
        **keywords,
    )


def _temper(
    tempering: core.Tempering, warm_up: int, total: int, progress: bool
) -> BaseException | None:
    """Returns what ended the run early."""
    try:
        with progress_bar(total, "round", progress) as bar:
            for end in (warm_up, total):
                tempering.restart_records()
                while (done := tempering.rounds()) < end:
                    tempering.advance(end)
                    bar.update(tempering.rounds() - done)
    except BaseException as stop:
        if tempering.rounds() < warm_up:
            tempering.restart_records()
        return stop
    return None


@shared
def parallel_tempering(
    mm: Magnets,
    T: ArrayLike,
    samples: int = 1000,
    *,
    equilibrate: float = 200,
    MCsteps: float = 1,
    loops: int = 0,
    observables: str | Iterable[str] = (),
    snapshots: int = 0,
    order: Literal["staggered", "charge"] | ArrayLike | None = None,
    progress: bool = True,
    moment_scale: Callable[[float], float] | None = None,
    **update_keywords: Unpack[BatchKeywords],
) -> xr.Dataset:
    """Measures equilibrium averages by replica exchange, where `temperature_sweep` would freeze.

    A copy of `mm` runs at each temperature, on the CPU's threads. After every round, neighbouring
    temperatures try to swap their states. Aim for every ``swap_rate`` above 0.2, and many
    ``round_trips``. It is also a good way to search for a ground state.

    Parameters
    ----------
    mm : Magnets
        The sample, which keeps its state. Its ``params.UPDATE_SCHEME`` must be Metropolis or Wolff.
        Ensembles and user-defined energies are refused.
    T : array_like
        Two or more different temperatures [K], above 0. The result has them in rising order.
    MCsteps : float, default 1
        The Monte Carlo steps of one round. Each round gives one sample.
    loops : int, default 0
        Attempted loop moves per round and replica, which keep an in-plane ice moving where single
        flips would break the ice rule. See `Magnets.loop_moves`.
    observables : str or list of str, default ()
        "correlation_NN" records that too. Functions are refused; keep `snapshots` instead.
    snapshots : int, default 0
        Keeps the state of every so many samples. 0 keeps none.

    Returns
    -------
    xarray.Dataset
        Along the coordinate ``T`` [K], averages with their standard errors:

        {averages}

        The samples, as (T, sample):

        {samples}

        Of the replicas:

        - ``swap_rate``: the accepted share of swaps with the next temperature, along "pair".
        - ``m_final``: the last states, as (T, iy, ix).
        - ``m_lowest``, ``E_lowest`` [J]: the state of least energy that any replica had, at the
          start or after a round, and its total energy.
        - ``m``: with `snapshots`, the states as (T, snapshot, iy, ix).
        {places}

        The attribute ``round_trips`` counts the replicas' journeys from the coldest temperature
        to the hottest and back.

    See Also
    --------
    hotspice_core.observables.entropy : Integrates the result to the entropy.

    Notes
    -----
    {estimates}

    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(1e-6, 5, seed=1)
    >>> mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
    >>> run = hotspice.protocols.parallel_tempering(mm, np.geomspace(800, 4000, 6))
    >>> hotspice.observables.vertex_populations(mm, run["m_lowest"]).tolist()
    [1.0, 0.0, 0.0, 0.0]
    """
    import xarray

    if isinstance(mm, Ensemble):
        raise TypeError(
            "parallel_tempering takes one simulation, such as ensemble[k]; "
            "temperature_sweep takes an ensemble"
        )
    _check_samples_equilibrium(mm, "parallel_tempering", update_keywords)
    temperatures: Floats = np.unique(checks.series("T", T, "positive"))
    if len(temperatures) < 2 or len(temperatures) != np.size(T):
        raise ValueError("T must be at least two temperatures, all different")
    samples, every = (
        checks.count("samples", samples, least=2),
        checks.count("snapshots", snapshots, least=0),
    )
    loops, MCsteps = (
        checks.count("loops", loops, least=0),
        checks.number("MCsteps", MCsteps, "positive"),
    )
    warm_up = math.ceil(checks.number("equilibrate", equilibrate, "non-negative") / MCsteps)
    wanted = Observables(observables)
    wanted.names |= {"E_tot", "net_moment"}
    wanted.add_order(mm, order)
    if wanted.functions or model_of(mm).handle.user_terms:
        raise ValueError(
            "tempering runs no Python, so neither user-defined energies nor "
            "observables; keep snapshots instead"
        )
    scales = (
        [] if moment_scale is None else scales_at(temperatures, moment_scale, "positive").tolist()
    )
    states = samples // every if every else 0
    core.require_memory(
        len(temperatures) * (200.0 * samples + 3.0 * states * mm.nx * mm.ny),
        "this many samples and snapshots",
    )

    with model_of(mm).handle as engine:
        sampler = model_of(mm).runs.options(dict(update_keywords))
        if loops:
            model_of(mm).runs.prepare_loops()
        attributes = describe(
            mm,
            "parallel_tempering",
            {"equilibrate": equilibrate, "MCsteps": MCsteps, "loops": loops, **update_keywords},
        )
        tempering = core.Tempering(
            engine,
            temperatures.tolist(),
            sampler,
            MCsteps,
            loops,
            wanted.neighbours(mm),
            wanted.weights,
            every,
            scales,
        )
        stop = _temper(tempering, warm_up, warm_up + samples, progress)
        record = tempering.record(engine)
        final = np.array([tempering.spins(engine, rung) for rung in range(len(temperatures))])
        lowest = tempering.lowest_spins(engine)

    done = int(np.count_nonzero(record["magnets"], axis=1).min())
    variables: dict[str, Any] = {
        name: (("T", "sample"), values[:, :done])
        for name, values in wanted.columns(mm, record).items()
    }
    variables["m_final"] = (("T", "iy", "ix"), final)
    variables["m_lowest"] = (("iy", "ix"), lowest)
    variables["E_lowest"] = ((), tempering.lowest_energy())
    if every:
        variables["m"] = (
            ("T", "snapshot", "iy", "ix"),
            record["snapshots"][:, : done // every],
        )
    variables["swap_rate"] = (
        "pair",
        np.divide(tempering.swaps_made(), np.maximum(tempering.swaps_tried(), 1)),
    )
    attributes |= {
        "round_trips": tempering.round_trips(),
        "interrupted": int(stop is not None),
        "device": "cpu",
    }
    coords = {"T": temperatures} | ({"moment_scale": ("T", scales)} if scales else {})
    dataset = xarray.Dataset(variables, coords | grid_coordinates(mm), attributes)
    return concluded(lambda: with_estimates(mm, dataset, order is not None), stop, done, samples)
