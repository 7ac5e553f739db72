"""A live view of a simulation."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ._base import checks
from ._magnets import Magnets
from ._model import model_of
from .energies import ZeemanEnergy

__all__ = ["show"]

_FRAME = 0.05  # s of simulation work between pictures


def show(mm: Magnets, *, block: bool = True) -> _LiveView:
    """Opens a window to run, pause and step `mm`, set T and the field, and flip magnets by
    clicking.

    With `block=False` it returns at once, and the window lives in the caller's event loop.
    """
    plt = checks.optional_module("matplotlib.pyplot", "plot")
    figure = plt.figure(f"hotspice-core: {type(mm).__name__}", figsize=(10, 6.5))
    if (
        figure.canvas.required_interactive_framework is None
        and "ipympl" not in plt.get_backend()
        and plt.get_backend() != "widget"
    ):
        plt.close(figure)
        raise RuntimeError(
            "the live view needs a window, and matplotlib's backend "
            f"{plt.get_backend()!r} has none; "
            "use a display with Tk or Qt, or `%matplotlib widget` in a notebook"
        )
    view = _LiveView(mm, figure)
    plt.show(block=block)
    return view


class _LiveView:
    def __init__(self, mm: Magnets, figure: Any) -> None:
        from matplotlib.widgets import Button, RadioButtons, TextBox

        from . import plottools

        self.mm, self.figure, self.running = mm, figure, False
        self._painters: dict[str, Callable[..., Any]] = {
            "state": plottools.show_m,
            "islands": partial(plottools.show_m, avg=False),
            "domains": plottools.show_domains,
            **({"charges": plottools.show_charges} if mm.in_plane else {}),
            "energy": plottools.show_energy,
            "barrier": plottools.show_barriers,
            "MFM": plottools.show_mfm,
        }
        self._attempts_per_frame = 1.0

        self.axes = figure.add_axes((0.09, 0.12, 0.54, 0.8))
        self.status = figure.text(0.02, 0.965, "", family="monospace", size=9)
        self.message = figure.text(0.02, 0.015, "Click a magnet to flip it.", size=9)
        self.run_button = Button(figure.add_axes((0.79, 0.85, 0.09, 0.06)), "Run")
        self.step_button = Button(figure.add_axes((0.89, 0.85, 0.09, 0.06)), "Step")
        self.run_button.on_clicked(lambda _: self._set_running(not self.running))
        self.step_button.on_clicked(lambda _: self._act(mm.update))
        self.quantity = RadioButtons(figure.add_axes((0.79, 0.12, 0.19, 0.4)), list(self._painters))
        self.quantity.on_clicked(lambda _: self._act(lambda: None))

        field = mm.get_energy("Zeeman")
        magnitude, angle = (
            (0, 0) if field is None else (np.mean(field.magnitude), np.mean(field.angle))
        )
        settings = {
            "T (K)": (mm.T_avg, lambda value: setattr(mm, "T", value)),
            "B (mT)": (
                1e3 * magnitude,
                lambda value: model_of(mm).terms.ensure(ZeemanEnergy).set_field(value / 1e3),
            ),
            "angle (°)": (
                math.degrees(angle),
                lambda value: (
                    model_of(mm).terms.ensure(ZeemanEnergy).set_field(angle=math.radians(value))
                ),
            ),
        }
        self.boxes, self._applied = {}, {}
        for row, (label, (value, apply)) in enumerate(
            list(settings.items())[: 3 if mm.in_plane else 2]
        ):
            box = TextBox(
                figure.add_axes((0.87, 0.75 - 0.08 * row, 0.11, 0.06)), label + " ", f"{value:.6g}"
            )
            box.on_submit(partial(self._submit, label, apply))
            self.boxes[label], self._applied[label] = box, box.text

        self._timer = figure.canvas.new_timer(interval=20)
        self._timer.add_callback(self._tick)
        figure.canvas.mpl_connect("button_press_event", self._click)
        figure.canvas.mpl_connect("close_event", lambda _: self._timer.stop())
        figure.live_view = self  # Widgets stop working once nothing refers to them.
        self._draw()

    def _act(self, action: Callable[[], object]) -> None:
        """Runs a control's action and redraws. A refusal pauses the run and shows in the window."""
        try:
            action()
            self._draw()
        except (ValueError, RuntimeError, MemoryError) as error:
            self.message.set(text=str(error), color="firebrick")
            self._set_running(False)

    def _set_running(self, running: bool) -> None:
        self.running = running
        self.run_button.label.set_text("Pause" if running else "Run")
        (self._timer.start if running else self._timer.stop)()
        self.figure.canvas.draw_idle()

    def _submit(self, label: str, apply: Callable[[float], None], text: str) -> None:
        def change() -> None:
            apply(float(text.replace(",", ".")))
            self._applied[label] = text
            self.message.set(text=f"{label} is now {text}.", color="black")

        # Merely leaving a box submits it, which must not flatten a T or B that varies in space.
        if text != self._applied[label]:
            self._act(change)

    def _tick(self) -> None:
        def advance() -> None:
            start = time.perf_counter()
            self.mm.progress(MCsteps_max=self._attempts_per_frame / self.mm.n)
            growth = min(_FRAME / max(time.perf_counter() - start, 1e-6), 4)
            self._attempts_per_frame = min(max(self._attempts_per_frame * growth, 1), self.mm.n)

        if self.running:
            self._act(advance)

    def _click(self, event: Any) -> None:
        if event.inaxes is not self.axes or self.axes.get_navigate_mode() or event.button != 1:
            return
        mm = self.mm
        rows, columns = mm.nonzero
        nearest = np.argmin(
            np.hypot(mm.xx[rows, columns] - event.xdata, mm.yy[rows, columns] - event.ydata)
        )

        def flip() -> None:
            mm.m[rows[nearest], columns[nearest]] *= -1

        self._act(flip)

    def _draw(self) -> None:
        mm, zoom = self.mm, self.axes.axis()
        self.axes.clear()
        self._painters[self.quantity.value_selected](mm, ax=self.axes)
        if zoom != (0, 1, 0, 1):  # Those are the limits of empty axes.
            self.axes.axis(zoom)
        self.status.set_text(
            f"t = {mm.t:.4g} s   MC steps = {mm.MCsteps:.4g}   switches = {mm.switches}   "
            f"m_avg = {mm.m_avg:.3f}   E_tot = {mm.E_tot:.4g} J"
        )
        self.figure.canvas.draw_idle()
