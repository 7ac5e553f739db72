"""The window of the live view."""

from __future__ import annotations

import inspect
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.widgets import RadioButtons

from .._base import checks
from .._magnets import Magnets
from .._model import model_of
from .._model.params import Scheme, scheme_of
from .._model.terms import short_name
from ..energies import ZeemanEnergy
from ._brush import Brush
from ._painters import Painter, averages, painters
from ._panel import Panel

_FRAME = 0.05  # s of simulation work between pictures
Callback = Callable[..., object] | None


class NoWindow(RuntimeError):
    pass


class LiveView:
    def __init__(
        self,
        mm: Magnets,
        inputter: Any,
        custom_step: Callback,
        custom_reset: Callback,
        editable: bool,
    ) -> None:
        for name, function in (("custom_step", custom_step), ("custom_reset", custom_reset)):
            if not (function is None or callable(function)):
                raise TypeError(f"{name} must be a function, got {function!r:.60}")
        self.mm, self.inputter, self.editable = mm, inputter, editable
        self.custom_step, self.custom_reset = custom_step, custom_reset
        self.figure: Any = None
        self.running, self._attempts_per_frame = False, 1.0

    def show(self, block: bool = True) -> LiveView:
        figure = plt.figure(figsize=(12.4, 7.6))
        backend = plt.get_backend()
        if figure.canvas.required_interactive_framework is None and not (
            "ipympl" in backend or backend == "widget"
        ):
            plt.close(figure)
            raise NoWindow(
                f"the live view needs a window, and matplotlib's backend {backend!r} has none; "
                "use a display with Tk or Qt, or `%matplotlib widget` in a notebook"
            )
        self._build(figure)
        plt.show(block=block)
        return self

    def _averages(self) -> dict[str, Painter]:
        return averages(self.mm)

    def _build(self, figure: Any) -> None:
        mm, self.figure = self.mm, figure
        figure.canvas.manager.set_window_title(f"hotspice-core: {type(mm).__name__}")
        figure.live_view = self  # Widgets stop working once nothing refers to them.
        self.axes = figure.add_axes((0.07, 0.1, 0.45, 0.82))
        self.status = figure.text(0.02, 0.965, "", family="monospace", size=9)
        self._hint = "Click or drag to flip magnets; hold an arrow key to set them." * self.editable
        self.message = figure.text(0.02, 0.015, self._hint, size=9)
        self.panel = panel = Panel(figure, 0.705, 0.285, self._act)
        states = self._averages()
        self._painters = painters(mm, panel.chosen, states)
        self.quantity = RadioButtons(
            figure.add_axes((0.62, 0.1, 0.075, 0.5)), list(self._painters), useblit=False
        )
        self.quantity.on_clicked(lambda _: self._act(lambda: None))
        panel.heading("View")
        panel.choice("average", states)
        panel.choice("term", ["all", *(short_name(type(t).__name__) for t in model_of(mm).terms)])
        panel.choice("component", ["along", "across"])
        panel.choice("unit", ["eV", "J"])
        self._brush = Brush(mm, self.axes, self._act) if self.editable else None
        if self._brush is not None:
            self._add_run_controls()
            self._add_conditions()
            self._add_state_controls(self._brush)
            self._add_own_controls()
            self.run_button, self.step_button = panel.buttons["Run"], panel.buttons["Step"]
        self.boxes = panel.boxes
        self._timer = figure.canvas.new_timer(interval=20)
        self._timer.add_callback(self._tick)
        figure.canvas.mpl_connect("close_event", lambda _: self._timer.stop())
        self.redraw()

    def _add_run_controls(self) -> None:
        mm, panel, present = self.mm, self.panel, scheme_of(self.mm.params)
        panel.heading("Run")
        panel.button("Run", lambda: self._set_running(not self.running))
        panel.button("Step", lambda: self._repeat("updates", lambda: mm.update(**self._keywords())))
        panel.box("updates", "1")
        panel.button(
            "Progress",
            lambda: mm.progress(MCsteps_max=panel.number("MC steps"), **self._keywords()),
            2,
        )
        panel.box("MC steps", "4")
        names = [
            scheme.value for scheme in sorted(Scheme, key=lambda scheme: scheme is not present)
        ]
        panel.choice("scheme", names, lambda name: setattr(mm.params, "UPDATE_SCHEME", name))
        handle = model_of(mm).handle
        panel.box("t_max (s)", "1")
        panel.box(
            "attempts (Hz)",
            f"{handle.mean('attempt_freq'):.6g}",
            partial(handle.drive, "attempt_freq"),
        )
        panel.box("Q", "0.05")

    def _keywords(self) -> dict[str, Any]:
        labels = {"t_max": "t_max (s)", "Q": "Q"}
        return {name: self.panel.number(label) for name, label in labels.items()}

    def _add_conditions(self) -> None:
        mm, panel, field = (
            self.mm,
            self.panel,
            partial(model_of(self.mm).terms.ensure, ZeemanEnergy),
        )
        present = model_of(mm).terms.of_kind(ZeemanEnergy) or ZeemanEnergy()
        B, angle = (float(np.nanmean(value)) for value in (present.magnitude, present.angle))
        panel.heading("Conditions")
        panel.box("T (K)", f"{mm.T_avg:.6g}", lambda value: setattr(mm, "T", value))
        panel.box("B (mT)", f"{1e3 * B:.6g}", lambda value: field().set_field(value / 1e3))
        if mm.in_plane:
            panel.box(
                "angle (°)",
                f"{math.degrees(angle):.6g}",
                lambda value: field().set_field(angle=math.radians(value)),
            )

    def _add_state_controls(self, brush: Brush) -> None:
        mm, panel = self.mm, self.panel

        def initialize(pattern: str) -> None:
            mm.initialize_m(pattern, angle=math.radians(panel.number("pattern (°)")))

        panel.heading("State")
        for pattern in ("uniform", "AFM", "vortex", "random"):
            panel.button(pattern, partial(initialize, pattern))
        panel.box("pattern (°)", "0")
        panel.choice("flip by", ["dragging", "polygon"], brush.choose)
        panel.button("Reset counters", mm.reset_stats, 2)

    def _add_own_controls(self) -> None:
        panel = self.panel
        if self.inputter is not None or self.custom_step or self.custom_reset:
            panel.heading("Your own")
        if self.inputter is not None:
            panel.button("Input", self._input, 2)
            panel.box("value", "")
        if self.custom_step is not None:
            panel.button(
                "Custom step",
                lambda: self._repeat("times", partial(self._call, self.custom_step)),
                2,
            )
            panel.box("times", "1")
        if self.custom_reset is not None:
            panel.button("Custom reset", partial(self._call, self.custom_reset), 2)

    def _input(self) -> None:
        """Applies one input: the typed value, or else the next of the datastream."""
        typed = self.panel.boxes["value"].text.strip()
        self.inputter.input(self.mm, self.panel.number("value") if typed else None)

    def _call(self, function: Any) -> None:
        needed = [
            p for p in inspect.signature(function).parameters.values() if p.default is p.empty
        ]
        function(*[self][: any(p.kind is not p.VAR_KEYWORD for p in needed)])

    def _repeat(self, label: str, action: Callable[[], object]) -> None:
        for _ in range(checks.count(label, self.panel.number(label))):
            action()

    def _act(self, action: Callable[[], object]) -> None:
        """Runs a control's action and redraws. A refusal pauses the run and shows in the window."""
        try:
            action()
            self.message.set(text=self._hint, color="black")
            self.redraw()
        except (ValueError, TypeError, RuntimeError, MemoryError) as error:
            self.message.set(text=str(error), color="firebrick")
            self._set_running(False)

    def _set_running(self, running: bool) -> None:
        self.running = running
        if self.editable:
            self.panel.buttons["Run"].label.set_text("Pause" if running else "Run")
        (self._timer.start if running else self._timer.stop)()
        self.figure.canvas.draw_idle()

    def _tick(self) -> None:
        def advance() -> None:
            start = time.perf_counter()
            self.mm.progress(MCsteps_max=self._attempts_per_frame / self.mm.n, **self._keywords())
            growth = min(_FRAME / max(time.perf_counter() - start, 1e-6), 4)
            self._attempts_per_frame = min(max(self._attempts_per_frame * growth, 1), self.mm.n)

        if self.running:
            self._act(advance)

    def redraw(self) -> None:
        """Shows the simulation as it is now."""
        if self.figure is None:
            return
        mm, zoom = self.mm, self.axes.axis()
        self.axes.clear()
        self.axes.set_facecolor("white")
        self._painters[self.quantity.value_selected](self.axes)
        if self._brush is not None and self._brush.corners:
            self.axes.plot(*np.transpose(self._brush.corners), "k.-")
        if zoom != (0, 1, 0, 1):  # Those are the limits of empty axes.
            self.axes.axis(zoom)
        self.status.set_text(
            f"t = {mm.t:.4g} s   MC steps = {mm.MCsteps:.4g}   switches = {mm.switches}   "
            f"m_avg = {mm.m_avg:.3f}   E_tot = {mm.E_tot:.4g} J"
        )
        self.figure.canvas.draw_idle()
