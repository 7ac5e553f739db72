"""Turns the core's records into labelled arrays."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, core
from .._base.checks import Floats
from .._base.version import __version__
from .._magnets import Magnets
from .._model import model_of
from .._model.params import settings_of
from .._model.terms import BuiltIn
from ..observables._order import order_weights

if TYPE_CHECKING:
    import xarray as xr

Measure = Callable[[Magnets], Any]

ESTIMATES = ("energy", "magnetization", "heat_capacity", "susceptibility", "binder_cumulant")
_IN_CORE = ("E_tot", "correlation_NN")
_LABELS = {
    "t": ("s", "time"),
    "B": ("T", "applied field"),
    "angle": ("rad", "angle of the field"),
    "T": ("K", "temperature"),
    "x": ("m", "x"),
    "y": ("m", "y"),
    "m": ("1", "state"),
    "m_initial": ("1", "state before the first event"),
    "m_final": ("1", "last state"),
    "m_avg": ("1", "mean magnetisation"),
    "m_avg_x": ("1", "mean magnetisation along x"),
    "m_avg_y": ("1", "mean magnetisation along y"),
    "m_parallel": ("1", "mean magnetisation along the field"),
    "net_moment": ("A m^2", "size of the total moment, per magnet"),
    "E_tot": ("J", "total energy"),
    "correlation_NN": ("1", "nearest-neighbour correlation"),
    "MCsteps": ("1", "attempts per magnet"),
    "switches": ("1", "switches"),
    "event_t": ("s", "time of a switch"),
    "energy": ("J", "mean energy per magnet"),
    "energy_tau": ("1", "autocorrelation time of the energy, in samples"),
    "magnetization": ("1", "mean size of the magnetisation"),
    "magnetization_tau": ("1", "autocorrelation time of the magnetisation, in samples"),
    "heat_capacity": ("1", "heat capacity per magnet, in Boltzmann constants"),
    "susceptibility": ("A m^2/T", "susceptibility per magnet, from the variance of |m|"),
    "binder_cumulant": ("1", "Binder cumulant"),
    "swap_rate": ("1", "accepted share of swaps with the next temperature"),
}
_TAKEN = {
    *_LABELS,
    *(f"{name}_error" for name in ESTIMATES),
    *("step", "snapshot", "sample", "event", "event_iy", "event_ix", "iy", "ix"),
}
_OVERRIDABLE = {
    "M": ("A m^2", "moment along the field, per magnet"),
    "n_magnets": ("1", "number of magnets"),
    **{f"snapshot_{name}": _LABELS[name] for name in ("t", "B", "angle", "T")},
    "m_lowest": ("1", "state of the lowest energy found"),
    "E_lowest": ("J", "lowest total energy found"),
    "m_avg_z": ("1", "mean magnetisation along z"),
    "z": ("m", "z"),
    "order": ("1", "order parameter"),
    "order_parameter": ("1", "mean size of the order parameter"),
    "order_parameter_tau": ("1", "autocorrelation time of the order parameter, in samples"),
    "event_step": ("1", "step during which a switch happened"),
    "reached_t_max": ("1", "whether the point lasted its t_max"),
    "moment_scale": ("1", "factor on the moments"),
    "field_pattern": ("1", "factor on the applied field"),
    "angle_pattern": ("rad", "offset of the angle of the field"),
    "time_resolution": ("s", "time resolution"),
    "t_origin": ("s", "clock at which t is 0"),
}
"""A user's observable may have one of these names, and then keeps it."""


_ALL_LABELS = _LABELS | _OVERRIDABLE


class Observables:
    """What to record beside the magnetisation: names that the core knows, and functions by name."""

    def __init__(
        self, wanted: str | Measure | Mapping[str, Measure] | Iterable[str | Measure]
    ) -> None:
        self.functions: dict[str, Measure] = {}
        self.names: set[str] = set()
        self.weights: Floats = np.empty(0)
        """Of an order parameter, per site of the engine."""
        if isinstance(wanted, Mapping):
            self.functions, wanted = dict(wanted), ()
        for item in [wanted] if isinstance(wanted, str) or callable(wanted) else wanted:
            if callable(item):
                name = getattr(item, "__name__", "value").strip("<>")
                self.functions[
                    f"{name}_{len(self.functions)}" if name in self.functions else name
                ] = item
            elif item in _IN_CORE:
                self.names.add(item)
            elif item not in (
                "m_avg",
                "m_avg_x",
                "m_avg_y",
                "m_avg_z",
                "t",
                "switches",
                "MCsteps",
            ):  # always there
                raise checks.unknown("observable", item, [*_IN_CORE, "m_avg"])
        for name, function in self.functions.items():
            if not callable(function) or not isinstance(name, str) or name in _TAKEN:
                raise ValueError(
                    f"the observable {name!r} must be a function of the simulation, "
                    "under a name of its own"
                )

    def add_order(self, mm: Magnets, order: Any) -> None:
        if order is None:
            return
        for name in self.functions.keys() & {"order", "order_parameter"}:
            raise ValueError(f"with order=, no observable can be called {name!r}")
        self.names.add("order")
        self.weights = model_of(mm).geometry.layout.site_values(order_weights(mm, order))

    def neighbours(self, mm: Magnets) -> core.Neighbours | None:
        return (
            model_of(mm).geometry.lattice.neighbours() if "correlation_NN" in self.names else None
        )

    def columns(self, mm: Magnets, record: Mapping[str, Any]) -> dict[str, Any]:
        """The recorded variables, each with a row per sample."""
        x, y, z = (record[f"m_{axis}"] for axis in "xyz")
        vector = {"m_avg": z}
        if mm.in_plane:
            vector = {"m_avg": np.sqrt(x * x + y * y + z * z), "m_avg_x": x, "m_avg_y": y}
        if model_of(mm).geometry.tilted:
            vector["m_avg_z"] = z
        if "net_moment" in self.names:
            moments = record["moment"].reshape(len(x), -1, 3)
            record = {"net_moment": np.linalg.norm(moments, axis=-1), **record}
        return vector | {name: record[name] for name in sorted(self.names)}


def describe(mm: Magnets, protocol: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes of a Dataset, as of the start of its run. netCDF wants numbers or text."""
    return {
        "protocol": protocol,
        "hotspice_core_version": __version__,
        "seed": np.uint64(mm.seed),
        "lattice": type(mm).__name__,
        **({} if mm.a is None else {"a": mm.a}),
        **{
            name: getattr(mm, name)
            for name in (
                "nx",
                "ny",
                "n",
                "T_avg",
                "E_B_avg",
                "moment_avg",
                "m_perp_factor",
                "major_axis",
                "minor_axis",
                "device",
            )
        },
        "n_pinned": model_of(mm).handle.count_pinned(),
        "PBC": str(mm.PBC),
        "energies": ", ".join(
            repr(term) if isinstance(term, BuiltIn) else type(term).__name__
            for term in model_of(mm).terms
        ),
        "params": json.dumps(settings_of(mm.params)),
        **{
            name: float(value)
            if isinstance(value, float)
            else value
            if type(value) is int
            else str(value)
            for name, value in settings.items()
        },
    }


def grid_coordinates(mm: Magnets, taken: Container[str] = ()) -> dict[str, Any]:
    array, both = model_of(mm).geometry, ("iy", "ix")
    found: dict[str, Any] = (
        {"x": (("ix",), array.x), "y": (("iy",), array.y)}
        if array.on_grid
        else {"x": (both, array.xx), "y": (both, array.yy)}
    )
    if array.layout.heights is not None and "z" not in taken:
        found["z"] = both, array.z
    return {name: (dims, values.copy()) for name, (dims, values) in found.items()}


def _label(name: str, labels: Mapping[str, tuple[str, str]], own: Container[str]) -> dict[str, Any]:
    """The attributes of a variable. The user's `own` get no units."""
    if name in own:  # Their "M" must not be taken for the moment.
        return {"user_defined": 1} if name == "M" else {}
    if (base := name.removesuffix("_error")) not in labels:
        return {}
    units, meaning = labels[base]
    return {
        "units": units,
        "long_name": meaning if base == name else f"standard error of the {meaning}",
    }


def labelled(
    dataset: xr.Dataset,
    extra: Mapping[str, tuple[str, str]] | None = None,
    own: Container[str] = (),
) -> xr.Dataset:
    """`dataset` with units and meanings, of which `extra` has more, and ready for netCDF."""
    from .._results.netcdf import storable

    labels = _ALL_LABELS | dict(extra or {})
    for name, variable in dataset.variables.items():
        variable.attrs.update(_label(str(name), labels, own))
    return storable(dataset)


def dataset_of(
    variables: Mapping[str, Any],
    coords: Mapping[str, Any],
    attributes: dict[str, Any],
    own: Collection[str],
) -> xr.Dataset:
    """As `labelled(xarray.Dataset(...))`, from pairs of dimensions and arrays."""
    from .._results.assembly import assembled
    from .._results.netcdf import storable

    if own:  # The user's names, shapes and types need xarray's checks.
        import xarray

        return labelled(xarray.Dataset(variables, coords, attributes), own=own)
    parts: dict[str, Any] = {
        key: (*pair, _label(key, _ALL_LABELS, own)) for key, pair in {**variables, **coords}.items()
    }
    return storable(assembled(parts, coords.keys(), attributes), plain=True)
