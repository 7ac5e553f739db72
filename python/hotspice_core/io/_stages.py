"""Inputs as trains of held fields, which the core runs without coming back to Python."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import checks, core
from .._base.checks import Floats, Ints
from .._magnets import Magnets
from .._model import model_of
from .._model.diagnostics import warn_frozen
from ..energies import ZeemanEnergy


class Stage(NamedTuple):
    magnitude: float
    """[T]. It multiplies a grid, if `pattern` is the number of one."""
    angle: float | None = None
    """[rad]. None keeps the present one, and is NaN in a table."""
    pattern: int = -1

    def apply(self, mm: Magnets, patterns: Sequence[Floats]) -> None:
        model_of(mm).terms.ensure(ZeemanEnergy).set_field(
            self.magnitude if self.pattern < 0 else self.magnitude * patterns[self.pattern],
            self.angle,
        )


class Readout(NamedTuple):
    """Node `nodes[k]` gains `weights[k]` times the spin at the engine's site `sites[k]`."""

    sites: Ints
    nodes: Ints
    weights: Floats
    size: int


_UNREAD = Readout(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), 0)


def is_built_in(thing: Any, *methods: str) -> bool:
    """Whether those of the methods that it has are this package's, so the core may stand in."""
    # A wrapper copies the `__module__` of what it wraps, but not its globals.
    return all(
        getattr(getattr(thing, name), "__globals__", {})
        .get("__name__", "")
        .startswith("hotspice_core.")
        and name not in vars(thing)
        for name in methods
        if hasattr(thing, name)
    )


def is_unchanged(thing: Any, *methods: str) -> bool:
    """Whether `thing` keeps these methods and is of no subclass, which could compute settings."""
    return type(thing).__module__.startswith("hotspice_core.") and is_built_in(thing, *methods)


def runs_in_core(mm: Magnets) -> bool:
    """Whether none of the user's code would be called between two stages."""
    model = model_of(mm)
    return (
        not model.handle.user_terms
        and is_built_in(mm, "progress", "relax", "minimize")
        and is_built_in(model.terms.ensure(ZeemanEnergy), "set_field")
    )


@dataclass
class Program:
    """Each stage runs `order` for `duration` [s] or `steps` attempts per magnet."""

    options: core.RunOptions
    descends: bool
    duration: float
    steps: float
    table: Floats
    """[stage][field of a Stage]"""
    ends: list[int]
    """Per input, the number of stages up to its end."""
    patterns: Sequence[Floats]
    wants_time: bool
    """Whether to warn of a stage that `steps` cuts short."""

    def run(
        self,
        mm: Magnets,
        readout: Readout = _UNREAD,
        readouts: list[Floats] | None = None,
        report: Callable[[int], Any] = int,
    ) -> None:
        """Adds to `readouts`, also after Ctrl-C. `report` is told of inputs as they end."""
        handle, stages = model_of(mm).handle, self.table
        checks.numbers("magnitude", stages[:, 0])
        with handle as engine:
            self._show(mm, stages[0])
            patterns = list(self.patterns)
            stimulus = core.Stimulus(
                engine,
                self.options,
                self.duration,
                self.steps,
                stages,
                self.ends,
                patterns,
                *readout,
            )
            runs, reported, counted, finished = model_of(mm).runs, 0, 0, False
            try:
                while not finished:
                    finished = stimulus.advance()
                    report((done := stimulus.inputs_done) - reported)
                    runs.diagnostics.count(engine, self.options, stimulus.switches - counted)
                    reported, counted = done, stimulus.switches
            finally:
                if readouts is not None:
                    readouts.extend(stimulus.readouts().reshape(-1, readout.size))
                self._show(mm, stages[min(stimulus.stages_done, len(stages) - 1)])
                if self.descends:
                    handle.note_descent(stimulus.switches)
            if self.wants_time and stimulus.cut_short:
                runs.diagnostics.cut_short(
                    engine, self.options, runs.keeps_time() or self.options.has_rule, "n"
                )
        if stimulus.frozen:
            warn_frozen()

    def _show(self, mm: Magnets, row: Floats) -> None:
        """As the engine does, but so that held arrays and shared terms follow."""
        Stage(row[0], None if math.isnan(row[1]) else row[1], int(row[2])).apply(mm, self.patterns)
