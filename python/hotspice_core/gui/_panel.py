"""Rows of buttons and boxes, laid out from the top."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from matplotlib.widgets import Button, TextBox

_ROW, _GAP = 0.047, 0.004  # of the figure
_FONT = 9


class _Box(TextBox):
    def stop_typing(self) -> None:
        # Otherwise every box redraws the whole figure at every click elsewhere.
        if self.capturekeystrokes:
            super().stop_typing()


class Panel:
    """`act(action)` runs what a control does."""

    def __init__(self, figure: Any, left: float, width: float, act: Callable[..., None]) -> None:
        self.buttons: dict[str, Button] = {}
        self.boxes: dict[str, TextBox] = {}
        self.chosen: dict[str, str] = {}
        self._figure, self._left, self._width, self._act = figure, left, width, act
        self._top, self._column = 0.945, 0

    def heading(self, text: str) -> None:
        self.end_row()
        self._top -= 0.7 * _ROW
        self._figure.text(self._left, self._top + 0.006, text, size=_FONT, weight="bold")

    def end_row(self) -> None:
        if self._column:
            self._top, self._column = self._top - _ROW, 0

    def _place(self, span: int, indent: float = 0) -> Any:
        """Axes over `span` of the four columns."""
        if self._column + span > 4:
            self.end_row()
        left, width = self._left + self._width * self._column / 4, self._width * span / 4
        self._column += span
        left, width = left + indent * width, (1 - indent) * width - _GAP
        return self._figure.add_axes((left, self._top - _ROW + 2 * _GAP, width, _ROW - 2 * _GAP))

    def button(self, label: str, action: Callable[[], object], span: int = 1) -> None:
        button = self.buttons[label] = Button(
            self._place(span), label, hovercolor="0.85", useblit=False
        )
        button.label.set_fontsize(_FONT)
        button.on_clicked(lambda _: self._act(action))

    def choice(
        self, label: str, options: Iterable[str], apply: Callable[[str], object] = str
    ) -> None:
        """A button that steps through the options."""
        names = list(options)
        self.chosen[label] = names[0]

        def advance() -> None:
            name = names[(names.index(self.chosen[label]) + 1) % len(names)]
            self.chosen[label] = name
            self.buttons[label].label.set_text(f"{label}: {name}")
            apply(name)

        self.button(label, advance, span=2)
        self.buttons[label].label.set_text(f"{label}: {names[0]}")

    def box(self, label: str, text: str, apply: Callable[[float], object] | None = None) -> None:
        """A number, which `apply` is given when it changes, or else `number()` reads."""
        box = self.boxes[label] = _Box(self._place(2, 0.55), label + " ", text, hovercolor=".95")
        for part in (box.label, box.text_disp):
            part.set_fontsize(_FONT)
        applied = [text]

        def change() -> None:
            if apply is not None:
                apply(self.number(label))
            applied[0] = box.text

        # Merely leaving a box submits it, which must not flatten a T or B that varies in space.
        box.on_submit(lambda text: None if text == applied[0] else self._act(change))

    def number(self, label: str) -> float:
        try:
            return float(self.boxes[label].text.replace(",", "."))
        except ValueError:
            raise ValueError(f"{label} must be a number, got {self.boxes[label].text!r}") from None
