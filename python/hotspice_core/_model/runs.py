"""Running a simulation. The engine keeps to the limits; this checks them and reports."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from .._base import checks, core
from .._base.seeds import checked_seed, present_point, sweep_point
from .diagnostics import Default, Diagnostics, ProgressBar, only_time_was_given, warn_frozen
from .handle import Handle
from .params import Scheme, SimParams, descent_options, sampling_options, scheme_of
from .switching import (
    StonerWohlfarth,
    is_thermal,
    settings_of,
    switching_fields_of,
    warn_of_unused_barriers,
)

_PLAIN = (float, int, Default)
GiveFields = Callable[[StonerWohlfarth], None]


def _limit(name: str, value: Any) -> float:
    return checks.number(name, value, "non-negative", infinite=True)


class Runs:
    def __init__(self, handle: Handle, params: SimParams) -> None:
        self._handle, self.params = handle, params
        self._usual = params._key, sampling_options(params, {})
        self._stepping: core.Run | None = None
        """The stepwise run that the next `update()` belongs to."""
        self._switching_fields: tuple[Any, Any, Any] = None, None, None
        """The B_k of a rule that the engine holds, with its geometry and its disorder."""
        self.diagnostics = Diagnostics()
        self.sweep_point = present_point()
        """The seed of the sweep point in which this simulation was last seeded, or None."""
        self._ran_in_point: int | None = None

    def reseed(self, seed: int | None) -> None:
        with self._handle as engine:
            engine.seed, self.sweep_point = checked_seed(seed), present_point()

    def seed(self) -> int:
        """The engine's seed. It is renewed on entering a sweep point, so that repeats differ."""
        point = sweep_point.get()
        if point is not None and point.seed != self.sweep_point:
            with self._handle as engine:
                disorder = engine.disorder_seed
                self.reseed(point.external_seed())
                engine.disorder_seed = disorder
        return self._handle.engine.seed

    def _enter_sweep_point(self) -> None:
        if (point := sweep_point.get()) is not None:
            self._ran_in_point = point.after(self._ran_in_point)
            self.seed()

    def generator(self) -> np.random.Generator:
        """A NumPy generator for one job. It uses up one step of the simulation's own counter."""
        with self._handle as engine:
            engine.step += 1
            return np.random.default_rng([self.seed(), engine.step])

    def keeps_time(self, rule: StonerWohlfarth | None = None) -> bool:
        """Whether time passes under the present scheme, or else under `rule`."""
        if rule is not None:
            return is_thermal(rule)
        scheme = scheme_of(self.params)
        return scheme is Scheme.NEEL or (
            scheme is Scheme.METROPOLIS and self.params.METROPOLIS_TIME
        )

    def pass_on_user_terms(self) -> None:
        """Copies the energies of user-defined terms to the engine, which cannot see them change."""
        handle = self._handle
        if handle.user_terms:
            handle.refresh_user_terms()
            handle.user_terms.push(handle.engine, handle.geometry)

    def options(
        self, keywords: dict[str, Any], give_fields: GiveFields | None = None
    ) -> core.RunOptions:
        """Readies the engine for the present scheme, with these keywords of `update()`.

        `give_fields` stands in for `give_switching_fields`.
        """
        if sweep_point.get() is not None:
            self._enter_sweep_point()
        if self._handle.user_terms:
            self.pass_on_user_terms()
        if keywords:
            if (rule := keywords.get("rule")) is not None:
                keywords = keywords | {"rule": (settings := settings_of(rule))}
                if not settings.nucleation_moment:
                    raise TypeError(
                        "a rule without a nucleation_moment switches without time; call "
                        "relax(rule=rule), or give the rule a nucleation_moment"
                    )
                (give_fields or self.give_switching_fields)(rule)
            return sampling_options(self.params, keywords)
        if self._usual[0] is not self.params._key:
            self._usual = self.params._key, sampling_options(self.params, keywords)
        return self._usual[1]

    def descent(
        self,
        steepest: bool,
        ignore_barrier: Any,
        rule: StonerWohlfarth | None,
        give_fields: GiveFields | None = None,
    ) -> core.RunOptions:
        self._enter_sweep_point()
        self.pass_on_user_terms()
        if rule is None:
            method = core.Method.STEEPEST_DESCENT if steepest else core.Method.DESCENT
            return descent_options(
                self.params, method, ignore_barrier=checks.flag("ignore_barrier", ignore_barrier)
            )
        options = descent_options(
            self.params, core.Method.ASTROID, astroid=settings_of(rule).astroid
        )
        (give_fields or self.give_switching_fields)(rule)
        return options

    def give_switching_fields(self, rule: StonerWohlfarth) -> None:
        """Hands the rule's B_k to the engine, unless that holds them already."""
        given, constant = switching_fields_of(rule)
        spread = checks.number("B_k_std", rule.B_k_std, "non-negative") if rule.B_k_std else 0.0
        disorder = (spread, self._handle.engine.disorder_seed) if spread else None
        geometry, (known, known_for, drawn) = self._handle.geometry, self._switching_fields
        if constant and given is known and geometry is known_for and disorder == drawn:
            return
        fields = checks.per_magnet("B_k", given, geometry.present, "positive")
        barriers = self._handle.everywhere("E_B")
        if np.ndim(given) == 0 and np.ndim(barriers) and np.ptp(barriers[geometry.present]) > 0:
            warn_of_unused_barriers()
        self._switching_fields = None, None, None
        self._handle.engine.set_switching_fields(fields, spread)
        self._switching_fields = given, geometry, disorder

    def descend(self, steepest: bool, ignore_barrier: Any, rule: StonerWohlfarth | None) -> int:
        with self._handle as engine:
            options = self.descent(steepest, ignore_barrier, rule)
            switches = engine.run(options, math.inf, math.inf, None)[2]
            self._handle.note_descent(switches)
            return switches

    def _sites(self, idx: Any, rule: Any) -> list[int] | None:
        if idx is None:
            return None
        if scheme_of(self.params) is not Scheme.METROPOLIS or rule is not None:
            raise ValueError(
                "idx chooses the magnets of a Metropolis update, and no other scheme's"
            )
        geometry = self._handle.geometry
        rows, columns = map(np.atleast_1d, checks.indices("idx", idx, geometry.shape))
        occupied = geometry.present[rows, columns]
        return list(geometry.layout.site_numbers(rows[occupied], columns[occupied]))

    def update(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        neel = self.params._key[0] == "NEEL" or keywords.get("rule") is not None
        if arguments:
            names = ("t_max", "attempt_freq") if neel else ("idx", "Q", "r", "attempt_freq")
            if len(arguments) > len(names) or keywords.keys() & names[: len(arguments)]:
                raise TypeError(f"update() takes {', '.join(names)}, each at most once")
            keywords.update(zip(names, arguments, strict=False))
        duration, sites = 1.0 if neel else math.inf, None
        with self._handle as engine:
            if keywords:
                duration = _limit("t_max", keywords.pop("t_max", duration))
                sites = self._sites(keywords.pop("idx", None), keywords.get("rule"))
            options = self.options(keywords)
            if (run := self._stepping) is not None:
                self._stepping = None
                switched, frozen = engine.take_step(run, options, sites), run.frozen
                result = (
                    (tuple(switched[:, 0].tolist()) if switched.size else None)
                    if neel
                    else switched
                )
            elif neel:
                index, frozen = engine.event(options, duration)
                result = None if index < 0 else divmod(index, self._handle.geometry.nx)
            else:
                result, frozen = engine.update(options, duration, sites)
            if neel:
                self.diagnostics.count(engine, options, 1)
        if frozen:
            warn_frozen()
        return result

    def progress(
        self, t_max: Any, MCsteps_max: Any, stepwise: bool, bar: bool, keywords: dict[str, Any]
    ) -> Any:
        wants_time = only_time_was_given(t_max, MCsteps_max)
        if not (
            type(t_max) in _PLAIN and type(MCsteps_max) in _PLAIN and t_max >= 0 <= MCsteps_max
        ):
            t_max, MCsteps_max = _limit("t_max", t_max), _limit("MCsteps_max", MCsteps_max)
        with self._handle as engine:
            idx = keywords.pop("idx", None) if keywords else None
            sites = None if idx is None else self._sites(idx, keywords.get("rule"))
            options = self.options(keywords)
            shown = ProgressBar(self.diagnostics, t_max, MCsteps_max) if bar else None
            if stepwise:
                run, keywords = engine.begin(options, t_max, MCsteps_max), keywords | {"idx": idx}
                return self._steps(
                    self._handle.owner(), run, options, t_max, shown, wants_time, keywords
                )
            report = self.diagnostics.count if shown is None else shown.report
            try:
                elapsed, steps, _, frozen, events = engine.run(
                    options, t_max, MCsteps_max, sites, report
                )
            finally:
                if shown is not None:
                    shown.close()
            self.diagnostics.count(engine, options, events)
            if wants_time and elapsed < t_max < math.inf:
                self.diagnostics.cut_short(engine, options, self.keeps_time(keywords.get("rule")))
        if frozen:
            warn_frozen()
        return elapsed, steps

    def _steps(
        self,
        mm: Any,
        run: core.Run,
        options: core.RunOptions,
        t_max: float,
        shown: ProgressBar | None,
        wants_time: bool,
        keywords: dict[str, Any],
    ) -> Generator[Any, None, tuple[float, float]]:
        """Yields the updates of a stepwise run. It calls `mm.update`, which subclasses extend."""
        taken, steps = True, 0.0
        with contextlib.nullcontext() if shown is None else contextlib.closing(shown):
            while taken and not run.finished:
                with self._handle as engine:
                    self._stepping = run
                    try:
                        result = mm.update(t_max=t_max - run.elapsed, **keywords)
                    finally:
                        taken, self._stepping = self._stepping is None, None
                    steps = run.attempts / engine.magnets
                    if shown is not None:
                        shown.show(run.elapsed, steps)
                yield result
        if wants_time and taken and run.elapsed < t_max < math.inf:
            with self._handle as engine:
                self.diagnostics.cut_short(engine, options, self.keeps_time(keywords.get("rule")))
        return run.elapsed, steps

    def prepare_loops(self) -> None:
        handle = self._handle
        self.seed()
        ends = handle.geometry.vertex_graph.ends
        # No two engines share a Geometry, so caching there sends the vertices to each engine.
        handle.geometry.derive(
            "loops", lambda: handle.engine.set_vertices(ends[..., 0], ends[..., 1])
        )
