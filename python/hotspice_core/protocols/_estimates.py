"""Thermodynamic averages from the samples of an equilibrium protocol."""

from __future__ import annotations

from collections.abc import Container
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._ensemble import Ensemble, template_of
from .._magnets import Magnets
from .._model import kB, model_of
from ..observables import _series
from ._datasets import ESTIMATES, labelled

if TYPE_CHECKING:
    import xarray as xr

_FROZEN = (
    "the array is frozen at {}: its magnets hardly switch, so it may be stuck in a metastable "
    "state, and errors are too small, or unknown (NaN); {}"
)
_SHORT = "the samples at {} span too few autocorrelation times, so their errors are too small; {}"
_UNEVEN = "the number of magnets changed among the samples at {}, which spoils variances; {}"


def _listed(temperatures: list[float]) -> str:
    if len(temperatures) == 1:
        return f"{temperatures[0]:g} K"
    return f"{len(temperatures)} temperatures from {min(temperatures):g} to {max(temperatures):g} K"


def _estimates(
    samples: dict[str, Any], T: float, n: float, moment: float
) -> list[_series.Estimate]:
    """In the order of ESTIMATES, and then the order parameter if there is one."""
    order = np.abs(samples.get("order", samples["m_avg"]))
    response = moment * order if "order" in samples else samples["net_moment"]
    return [
        _series.mean_of(samples["E_tot"] / samples.get("n_magnets", n)),
        _series.mean_of(np.abs(samples["m_avg"])),
        _series.variance_of(samples["E_tot"] / (kB * T), 1 / n),
        _series.variance_of(response, n / (kB * T)),
        _series.cumulant_of(order),
        *([_series.mean_of(order)] if "order" in samples else []),
    ]


def with_estimates(
    mm: Magnets | Ensemble, dataset: xr.Dataset, ordered: bool, own: Container[str] = ()
) -> xr.Dataset:
    """Adds the averages wherever there are two samples, and warns of those that are in doubt.

    `own` names the user's observables.
    """
    names = (*ESTIMATES, "order_parameter") if ordered else ESTIMATES
    recorded = {
        name: dataset[name].values
        for name in ("E_tot", "m_avg", "net_moment", "switches", "n_magnets", *["order"] * ordered)
        if name in dataset and name not in own
    }
    scales = np.asarray(dataset.coords.get("moment_scale", np.ones(dataset.sizes["T"])))
    pinned, dims = model_of(template_of(mm)).handle.count_pinned(), dataset["E_tot"].dims[:-1]
    moments = (
        mm.moment.sum(axis=(1, 2)) / mm.n if isinstance(mm, Ensemble) else np.array(mm.moment_avg)
    )
    table = np.full((*dataset["E_tot"].shape[:-1], len(names), 3), np.nan)
    cautions: dict[str, list[float]] = {_FROZEN: [], _SHORT: [], _UNEVEN: []}
    for index in np.ndindex(table.shape[:-2]):
        T = dataset["T"].values[index[-1]]
        taken = ~np.isnan(recorded["E_tot"][index])
        if taken.sum() < 2:
            continue
        samples = {name: values[index][taken] for name, values in recorded.items()}
        n = np.mean(samples.get("n_magnets", mm.n))
        found = _estimates(samples, T, n, float(moments[index[:-1]] * scales[index[-1]]))
        table[index] = found
        constant = _series.is_constant(samples["E_tot"]) and _series.is_constant(samples["m_avg"])
        # A state cannot have been forgotten before each magnet has switched about once.
        frozen_in = "switches" in samples and np.ptp(samples["switches"]) < n - pinned
        if "n_magnets" in samples and np.ptp(samples["n_magnets"]):
            cautions[_UNEVEN].append(T)
        elif frozen_in or constant:
            table[index][:, 1] = np.nan if constant else table[index][:, 1]
            cautions[_FROZEN].append(T)
        elif any(_series.is_too_short(taken.sum(), estimate.tau) for estimate in found):
            cautions[_SHORT].append(T)
    for caution, temperatures in cautions.items():
        if temperatures:
            advice = "take more samples or MCsteps" + ", or use parallel_tempering" * (
                "switches" in recorded
            )
            fixed = "remove them between two protocols"
            checks.warn(
                caution.format(
                    _listed(sorted(set(temperatures))), fixed if caution is _UNEVEN else advice
                )
            )
    for name, (value, error, tau) in zip(names, np.moveaxis(table, (-2, -1), (0, 1)), strict=True):
        dataset[name], dataset[f"{name}_error"] = (dims, value), (dims, error)
        if name not in ESTIMATES[2:]:
            dataset[f"{name}_tau"] = (dims, tau)
    fixed_moments = {
        "heat_capacity": ("1", "heat capacity per magnet at fixed moments, in Boltzmann constants")
    }
    return labelled(dataset, fixed_moments if "moment_scale" in dataset.coords else None, own)
