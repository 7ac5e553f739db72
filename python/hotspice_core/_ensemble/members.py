"""The members of an ensemble in the core, and the checked ways to change and run them."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base import checks, core, machine
from .._base.checks import Floats
from .._base.progress import progress_bar
from .._base.seeds import present_point, sweep_point
from .._magnets import Magnets
from .._model import model_of
from .._model.model import Model
from .._model.parameters import PARAMETERS
from .._model.switching import (
    StonerWohlfarth,
    settings_of,
    switching_fields_of,
    warn_of_unused_barriers,
)
from .._model.tracking import Array, TrackedArrays

OWN_PARAMETERS = ("T", "E_B", "moment")
"""The parameters in which members can differ."""


def checked_device(model: Model, value: Any) -> str:
    """Refuses a GPU that is demanded for members which are too large."""
    device, sites = machine.checked_device(value), model.geometry.layout.grid_indices.size
    if device.startswith("cuda") and sites > core.MOST_GPU_MEMBER_SITES:
        raise ValueError(
            f"on a GPU a member may have {core.MOST_GPU_MEMBER_SITES} sites, and this has {sites}; "
            "give the ensemble device='auto' or 'cpu'"
        )
    return device


class Members:
    """`template` is a private simulation that holds all that the members have in common."""

    def __init__(self, template: Magnets, size: int, seed: int) -> None:
        self.template, self.model, self.size, self.seed = template, model_of(template), size, seed
        if self.model.handle.user_terms:
            raise ValueError(
                "an ensemble runs no Python per switch, so it cannot have the user-defined energy "
                + ", ".join(type(term).__name__ for term in self.model.handle.user_terms)
            )
        with self.model.handle as engine:
            self.core = core.Ensemble(engine, size, seed)
        self.tracked = TrackedArrays()
        self.sweep_point = present_point()
        """The seed of the sweep point within which the members got their thermal noise."""

    @contextlib.contextmanager
    def locked(self, changes: tuple[str, ...] = ()) -> Iterator[core.Ensemble]:
        """Takes in edits of the arrays that a script holds, and afterwards shows it `changes`."""
        with self.model.handle:
            self.tracked.collect(self._change)
            self.tracked.drop_unheld()  # A stack can be as large as the ensemble itself.
            try:
                yield self.core
            finally:
                for name in changes:
                    self.tracked.refresh(name, self.read)

    def read(self, name: str) -> Array:
        """A new array of `m` or of a parameter, as (member, iy, ix)."""
        ny, nx = self.model.geometry.shape
        core.require_memory(24.0 * self.size * ny * nx, f"{name} of all members")
        return self.core.spins() if name == "m" else self.core.parameter(PARAMETERS[name].place)

    def hand_out(self, name: str) -> Array:
        with self.locked():
            return self.tracked.hand_out(name, self.read)

    def assign(self, name: str, value: Any) -> None:
        with self.locked():
            if not self.tracked.holds(name, value):
                rows = self._checked(name, value)
                self.tracked.untrack(name)
                self._set(name, rows)

    def _change(self, name: str, value: Any) -> None:
        self._set(name, self._checked(name, value))
        self.tracked.refresh(name, self.read)  # An edit of an empty cell reads 0 again.

    def _set(self, name: str, rows: Array) -> None:
        if name == "m":
            self.core.set_spins(rows)
        else:
            self.core.set_parameter(PARAMETERS[name].place, rows)

    def as_rows(self, name: str, value: Any) -> Floats:
        """`value` with one row or one per member, each of one number or of a whole grid."""
        array, shape = checks.real_array(name, value), self.model.geometry.shape
        if array.shape == (self.size,) == (math.prod(shape),) and shape[0] == 1 < self.size:
            raise ValueError(
                f"{name} could be per member or per magnet, as there are {self.size} of each; give "
                f"it the shape ({self.size}, 1, 1) or {shape}"
            )
        if array.shape in ((self.size,), (self.size, 1, 1), (self.size, *shape)):
            return array.reshape(self.size, -1)
        if array.shape in ((), shape, (1, *shape)) or (shape[0] == 1 and array.shape == shape[1:]):
            return array.reshape(1, -1)
        raise ValueError(
            f"{name} must be a number, one per member {(self.size,)}, a grid {shape}, or a grid "
            f"per member {(self.size, *shape)}; got the shape {array.shape}"
        )

    def on_magnets(self, name: str, rows: Floats, sign: checks.Sign) -> Floats:
        """`rows` after a check of the values on magnets. Unusable ones elsewhere become 0."""
        if rows.shape[1] == 1:
            return checks.numbers(name, rows, sign)
        checks.numbers(name, rows[:, self.model.geometry.present.ravel()], sign)
        return np.where(np.isfinite(rows) & (rows >= 0), rows, 0.0) if sign != "any" else rows

    def _checked(self, name: str, value: Any) -> Array:
        rows, present = self.as_rows(name, value), self.model.geometry.present
        if name != "m":
            return self.on_magnets(name, rows, PARAMETERS[name].range)
        if (wrong := present.ravel() & (np.abs(rows) != 1)).any():
            member, cell = np.argwhere(wrong)[0]
            raise ValueError(
                f"m must be +1 or -1 on every magnet, but is not at (member, iy, ix) = "
                f"{(int(member), *divmod(int(cell), present.shape[1]))}"
            )
        return np.where(present.ravel(), rows, 0).astype(np.int8)

    def enter_sweep_point(self) -> None:
        """Members made outside a sweep's point get new noise in it, or all repeats would agree."""
        point = sweep_point.get()
        if point is not None and point.seed != self.sweep_point:
            self.core.renew_noise(point.external_seed())
            self.sweep_point = point.seed

    def options(self, keywords: dict[str, Any]) -> core.RunOptions:
        return self.model.runs.options(keywords, self._give_switching_fields)

    def descent(
        self, steepest: bool, ignore_barrier: Any, rule: StonerWohlfarth | None
    ) -> core.RunOptions:
        return self.model.runs.descent(steepest, ignore_barrier, rule, self._give_switching_fields)

    def switching_fields(self, rule: StonerWohlfarth) -> Floats:
        with self.locked() as ensemble:
            self._give_switching_fields(rule)
            return ensemble.switching_fields()

    def _give_switching_fields(self, rule: StonerWohlfarth) -> None:
        """As for one simulation, but `rule.B_k` may also have a grid or a number per member."""
        rows = self.on_magnets("B_k", self.as_rows("B_k", switching_fields_of(rule)[0]), "positive")
        spread, barriers = settings_of(rule).spread, self.model.handle.everywhere("E_B")
        uneven = np.ndim(barriers) and np.ptp(barriers[self.model.geometry.present]) > 0
        if len(rows) == 1 and (self.core.barriers_differ() or (uneven and rows.size == 1)):
            warn_of_unused_barriers()
        if len(rows) > 1 or spread:
            self.core.set_switching_fields(rows, spread)
            return
        shape = self.model.geometry.shape
        self.model.handle.engine.set_switching_fields(
            rows.item() if rows.size == 1 else rows.reshape(shape), 0
        )
        self.core.share_switching_fields()

    def run(
        self, options: core.RunOptions, duration: float, steps: float, bar: bool
    ) -> dict[str, Any]:
        """Runs each member to these limits, within `locked()`. Returns the core's record."""
        engine, none = self.model.handle.engine, np.empty(0)
        self.enter_sweep_point()
        engine.begin(options, duration, steps)  # This refuses a run that would never end.
        self.core.check(options, False, None)
        schedule = core.Schedule(
            none, none, none, none, none, np.array([duration]), np.array([steps]), [False], False
        )
        protocol = core.Protocol(engine, self.core, options, schedule)
        with contextlib.closing(protocol), progress_bar(self.size, "member", bar) as shown:
            finished = False
            while not finished:
                before, finished = self.core.switches, protocol.advance(1)
                self.model.runs.diagnostics.count(self.core, options, self.core.switches - before)
                shown.update(round(protocol.mean_done() * self.size) - shown.n)
        return protocol.record() | {"frozen": protocol.frozen()}
