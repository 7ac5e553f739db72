"""Running a simulation."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Generator
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Ints
from .._switching import StonerWohlfarth
from .patterns import Patterns

# MCsteps_max = k/n must mean k attempts, also when the product rounds up.
_ROUNDING = 1 - 1e-12
_SETTINGS = ("attempt_freq", "Q", "r")


@functools.lru_cache(maxsize=256)
def _request(
    sampling: tuple[str, bool, bool], attempt_freq: Any = 1e10, Q: Any = 0.05, r: Any = 0
) -> _core.Request:
    scheme, single, timed = sampling
    return _core.Request(
        getattr(_core.Method, scheme),
        attempt_frequency=_checks.number("attempt_freq", attempt_freq, "positive"),
        tolerance=_checks.number("Q", Q, "positive", infinite=True),
        distance=_checks.number("r", r, "non-negative", infinite=True),
        single=single,
        timed=timed,
    )


def _warn_frozen() -> None:
    warnings.warn(
        "no magnet can ever switch and there is no time limit, so the run stopped", stacklevel=3
    )


class Dynamics(Patterns):
    def _request(self, settings: dict[str, Any]) -> _core.Request:
        """What the engine needs to run the present scheme with these keywords of `update()`."""
        self._join_sweep_point()
        if self._custom or self._pushed_barrier is not self._params._barrier:
            self._ready()
        try:
            return _request(self._params._sampling, **settings)
        except TypeError:
            for name in settings.keys() - _SETTINGS:
                raise TypeError(
                    f"unknown keyword {name!r}; choose from {', '.join(_SETTINGS)}"
                ) from None
            # Arrays of one element cannot be cache keys.
            return _request.__wrapped__(self._params._sampling, **settings)

    def _keeps_time(self) -> bool:
        scheme, _, timed = self._params._sampling
        return scheme == "NEEL" or (scheme == "METROPOLIS" and timed)

    def _attempts(self, MCsteps: Any, name: str = "MCsteps_max") -> float:
        return (
            _checks.number(name, MCsteps, "non-negative", infinite=True) * self._count * _ROUNDING
        )

    def update(self, *args: Any, **kwargs: Any) -> Any:
        """Takes one step of the scheme in `params`.

        Néel, with `t_max=1, attempt_freq=1e10`: returns (iy, ix) of the magnet that switched, or
        None if `t_max` passed first. Metropolis, with `idx=None, Q=0.05, r=0`: tries one batch, or
        the magnets in `idx`, and returns those that switched as a 2 x k array. Wolff: returns the
        cluster.
        """
        neel = self._params._sampling[0] == "NEEL"
        if args:
            names = ("t_max", "attempt_freq") if neel else ("idx", "Q", "r")
            if len(args) > len(names) or kwargs.keys() & names[: len(args)]:
                raise TypeError(f"update() takes {', '.join(names)}, each at most once")
            kwargs.update(zip(names, args, strict=False))
        idx = kwargs.pop("idx", None)
        t_max = 1.0 if neel else math.inf
        if "t_max" in kwargs:
            t_max = _checks.number("t_max", kwargs.pop("t_max"), "non-negative", infinite=True)
        with self._access as engine:
            request = self._request(kwargs)
            if idx is not None:
                return engine.attempt(request, self._site_numbers(idx))
            switched, _, frozen = engine.update(request, t_max)
        if frozen:
            _warn_frozen()
        if not neel:
            return switched
        return (switched.item(0), switched.item(1)) if switched.size else None

    def _site_numbers(self, idx: Any) -> Ints:
        if self._params._sampling[0] != "METROPOLIS":
            raise ValueError(
                "idx chooses the magnets of a Metropolis update, and no other scheme's"
            )
        rows, columns = map(np.atleast_1d, _checks.indices("idx", idx, self.shape))
        occupied = self._present[rows, columns]
        return self._layout.site_numbers(rows[occupied], columns[occupied])

    def progress(
        self, t_max: float = 1.0, MCsteps_max: float = 4.0, stepwise: bool = False, **kwargs: Any
    ) -> Any:
        """Repeats `update(**kwargs)` until `t_max` [s] or `MCsteps_max` attempts per magnet.

        Returns the elapsed time and MC steps. With `stepwise`, it is a generator that yields the
        result of each update.
        """
        duration = _checks.number("t_max", t_max, "non-negative", infinite=True)
        with self._access as engine:
            attempts = self._attempts(MCsteps_max)
            if attempts == math.inf and duration < math.inf and not self._keeps_time():
                raise ValueError(
                    "this run would never end: time stands still under this scheme, so give "
                    "MCsteps_max, or set params.METROPOLIS_TIME"
                )
            idx = kwargs.pop("idx", None) if kwargs else None
            request = self._request(kwargs)
            if not stepwise and idx is None:
                elapsed, attempted, frozen = engine.run(request, duration, attempts)
                if frozen:
                    _warn_frozen()
                return elapsed, attempted / self._count
        steps = self._steps(duration, attempts, idx, kwargs)
        if stepwise:
            return steps
        try:
            while True:
                next(steps)
        except StopIteration as end:
            return end.value

    def _steps(
        self, duration: float, attempts: float, idx: Any, settings: dict[str, Any]
    ) -> Generator[Any, None, tuple[float, float]]:
        elapsed, attempted, stuck = 0.0, 0, False
        while elapsed < duration and attempted < attempts and not stuck:
            with self._access as engine:
                time, count, remaining = engine.time, engine.attempts, duration - elapsed
                result = self.update(t_max=remaining, idx=idx, **settings)
                elapsed = (
                    duration if engine.time >= time + remaining else elapsed + (engine.time - time)
                )
                attempted += engine.attempts - count
                # A batch may be empty by chance. Anything else without progress would repeat.
                stuck = result is None or (engine.attempts == count and idx is not None)
            yield result
        return elapsed, attempted / self._count

    def calc_r(self, Q: float) -> float:
        """The distance [m] beyond which two magnets change each other's odds by less than `Q`."""
        with self._access as engine:
            return engine.independence_distance(_checks.number("Q", Q, "positive", infinite=True))

    def select(self, r: float | None = None, Q: float = 0.05) -> Ints:
        """Draws a batch of magnets at least `r` [m] apart, as a 2 x k array; `r` defaults to
        calc_r(Q).
        """
        with self._access as engine:
            return engine.select(self._request({"Q": Q} if r is None else {"r": r, "Q": math.inf}))

    def _descent(
        self, steepest: bool, ignore_barrier: bool, rule: StonerWohlfarth | None
    ) -> _core.Request:
        self._ready()
        if rule is None:
            method = _core.Method.STEEPEST_DESCENT if steepest else _core.Method.DESCENT
            return _core.Request(
                method, ignore_barrier=_checks.flag("ignore_barrier", ignore_barrier)
            )
        if not isinstance(rule, StonerWohlfarth):
            raise TypeError(f"rule must be a StonerWohlfarth, got {rule!r:.60}")
        return rule._request(self._access.engine, self._present)

    def _descend(self, steepest: bool, ignore_barrier: bool, rule: StonerWohlfarth | None) -> int:
        with self._access as engine:
            before = engine.switches
            engine.run(self._descent(steepest, ignore_barrier, rule), math.inf, math.inf)
            return engine.switches - before

    def relax(self, ignore_barrier: bool = True, *, rule: StonerWohlfarth | None = None) -> int:
        """Descends quickly to a local minimum, and returns the number of switches.

        With `ignore_barrier=False`, only magnets whose barrier has vanished switch. With a `rule`,
        the magnet furthest outside its astroid switches, until none is outside.
        """
        return self._descend(False, ignore_barrier, rule)

    def minimize(self, ignore_barrier: bool = True) -> int:
        """As `relax()`, but always switching the one magnet that gains most."""
        return self._descend(True, ignore_barrier, None)

    def _push_vertices(self) -> None:
        def push() -> bool:
            ends = self._vertex_graph().ends
            self._access.engine.set_vertices(ends[..., 0].ravel(), ends[..., 1].ravel())
            return True

        self._derive("vertices pushed", push)

    def loop_moves(self, attempts: int) -> int:
        """Tries to reverse closed head-to-tail loops, and returns how many were accepted.

        These keep every vertex charge, so alternate them with `progress()` to sample equilibrium.
        """
        attempts = _checks.count("attempts", attempts, least=0)
        with self._access as engine:
            self._join_sweep_point()
            self._push_vertices()
            return engine.move_loops(attempts)
