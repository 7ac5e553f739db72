"""What the user is told about a run: its progress, and why it is slow or short.

Messages hold no figures that vary from call to call, so that a loop shows each once.
"""

from __future__ import annotations

import math
from typing import Any

from .._base import core
from .._base.checks import warn
from .._base.progress import progress_bar

_EVENTS_PER_CHECK = 200_000


class Default(float):
    """The default of a run limit. Its type tells it from an equal value that the user gave."""

    def __reduce__(self) -> tuple[Any, ...]:
        return float, (float(self),)


T_MAX, MCSTEPS_MAX = Default(1), Default(4)


def warn_frozen() -> None:
    warn("no magnet can ever switch and there is no time limit, so the run stopped")


def only_time_was_given(t_max: Any, MCsteps_max: Any) -> bool:
    return type(MCsteps_max) is Default and type(t_max) is not Default


class Diagnostics:
    """Warns when flickering magnets stall a simulation, or a default limit ends its run early."""

    def __init__(self) -> None:
        self.unseen = 0.0
        """Events since the last check for flickering; -inf once flickering has been reported."""

    def count(
        self,
        engine: core.Engine | core.Ensemble,
        options: core.RunOptions,
        events: float,
        *_: float,
    ) -> None:
        self.unseen += events
        if self.unseen > _EVENTS_PER_CHECK:
            self.unseen = 0
            self._check_flickering(engine, options)

    def _check_flickering(
        self, engine: core.Engine | core.Ensemble, options: core.RunOptions
    ) -> None:
        if self.unseen >= 0 and options.is_exact_neel and (few := engine.flickering()):
            self.unseen = -math.inf
            warn(
                f"{few} of {engine.magnets} magnets flicker and take over 90% of the events, so "
                "time hardly passes; time_resolution= (in seconds, well below the times that you "
                "want to see) slows just those"
            )

    def cut_short(
        self,
        engine: core.Engine | core.Ensemble,
        options: core.RunOptions,
        keeps_time: bool,
        cap: str = "MCsteps_max",
    ) -> None:
        """Warns that the default of the limit `cap` ended a run before the user's time was up."""
        name = cap if cap == "MCsteps_max" else f"{cap} (the MCsteps_max of each stage)"
        warn(
            f"the default of {name} ended the run before its time was up; give {cap}=np.inf to "
            "reach that time"
            if keeps_time
            else f"time stands still under this scheme, so the default of {name} ended the run; "
            f"give {cap}, or use the Néel scheme"
        )
        self._check_flickering(engine, options)


class ProgressBar:
    """The bar of one `progress()`, which ends at the first of two limits."""

    def __init__(self, diagnostics: Diagnostics, t_max: float, most_steps: float) -> None:
        self._diagnostics, self._t_max, self._most_steps = diagnostics, t_max, most_steps
        self._bar = progress_bar(100, "%", everywhere=True)

    def report(
        self,
        engine: core.Engine,
        options: core.RunOptions,
        events: int,
        elapsed: float,
        steps: float,
    ) -> None:
        """The engine calls this whenever it pauses."""
        self._diagnostics.count(engine, options, events)
        self.show(elapsed, steps)

    def show(self, elapsed: float, steps: float) -> None:
        if self._t_max > 0 < self._most_steps:
            self._bar.set_postfix_str(f"{elapsed:.4g} s, {steps:.4g} MC steps", refresh=False)
            share = min(max(elapsed / self._t_max, steps / self._most_steps), 1)
            self._bar.update(int(100 * share) - self._bar.n)

    def close(self) -> None:
        self._bar.close()
