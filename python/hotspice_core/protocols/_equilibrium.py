"""Protocols that sample equilibrium at a list of temperatures."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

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
from ._schedules import MomentScale, Schedule, scales_at

if TYPE_CHECKING:
    import xarray as xr


def _check_samples_equilibrium(mm: Magnets | Ensemble, name: str, keywords: dict[str, Any]) -> None:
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


def temperature_sweep(
    mm: Magnets | Ensemble,
    T: Any,
    samples: int = 1000,
    *,
    equilibrate: float = 200,
    MCsteps: float = 1,
    observables: Any = (),
    snapshots: int = 0,
    order: Any = None,
    **keywords: Any,
) -> xr.Dataset:
    """At each of the temperatures `T` [K] in turn: `equilibrate` MC steps, then `samples` samples
    that are `MCsteps` apart.

    The Dataset has the samples, and per temperature the energy, magnetisation, heat capacity,
    susceptibility and Binder cumulant with their errors. `snapshots` keeps every so many states.
    With an `order` ("staggered", "charge", or a grid of weights), the last two are those of that
    order parameter, and not of the net moment.
    """
    _check_samples_equilibrium(mm, "temperature_sweep", keywords)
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


def parallel_tempering(
    mm: Magnets,
    T: Any,
    samples: int = 1000,
    *,
    equilibrate: float = 200,
    MCsteps: float = 1,
    loops: int = 0,
    observables: Any = (),
    snapshots: int = 0,
    order: Any = None,
    progress: bool = True,
    moment_scale: MomentScale | None = None,
    **update_keywords: Any,
) -> xr.Dataset:
    """As `temperature_sweep`, with a copy of `mm` at each temperature, all on the CPU's threads.

    After every `MCsteps`, and `loops` attempted loop moves, neighbouring temperatures try to swap
    their states. The Dataset also has "swap_rate", "m_final" and the attribute "round_trips".
    "m_lowest" is the state of least energy that any replica had after a round, and "E_lowest" its
    total energy [J]. `mm` keeps its state.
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
        sampler = model_of(mm).runs.options(update_keywords)
        if loops:
            model_of(mm).runs.prepare_loops()
        attributes = describe(
            mm,
            "parallel_tempering",
            {"equilibrate": equilibrate, "MCsteps": MCsteps, "loops": loops} | update_keywords,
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
