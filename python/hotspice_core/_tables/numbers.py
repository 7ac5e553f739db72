"""The numbers in the cells of a table."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._base.checks import Floats
from .columns import STATES, Fault

NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_UNREADABLE = ("", "?", "nan", "na", "n/a")
_NOT_THOUSANDS = {
    mark: re.compile(rf"^(?![+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$).*[{mark}]", re.MULTILINE)
    for mark in ".,"
}
_PLAIN = re.compile(r"[0-9eE+.,\n-]*")  # Of these, float() takes just what NUMBER does.


def _number(line: int, name: str, cell: str | None) -> str:
    if cell is not None and name in STATES and cell.casefold() in _UNREADABLE:
        return "nan"
    if not cell:
        raise Fault(line, f"{name} is missing")
    if not NUMBER.fullmatch(text := cell.replace("−", "-")):
        raise Fault(line, f"{name} must be a number, got {text!r:.40}")
    return text


class Numbers:
    """Parses columns in chunks, and records their decimal marks for `check_marks`."""

    def __init__(self) -> None:
        self._firsts: dict[str, tuple[int, str]] = {}
        self._surely_decimal: set[str] = set()

    def read(self, name: str, lines: list[int], cells: list[Any]) -> Floats:
        try:
            text = "\n".join(cells)
            if not _PLAIN.fullmatch(text) or text.count("\n") >= len(cells):
                raise ValueError
            values = np.array(text.replace(",", ".").split("\n"), float)
        except (TypeError, ValueError):
            cells = [_number(line, name, cell) for line, cell in zip(lines, cells, strict=True)]
            text = "\n".join(cells)
            values = np.array(text.replace(",", ".").split("\n"), float)
        for mark in ".,":
            if (place := text.find(mark)) >= 0:
                first = lines[row := text.count("\n", 0, place)], cells[row]
                self._firsts[mark] = min(self._firsts.get(mark, first), first)
                if _NOT_THOUSANDS[mark].search(text):
                    self._surely_decimal.add(mark)
        for row in np.flatnonzero(np.isinf(values))[:1]:
            raise Fault(lines[row], f"{name} must be finite, got {cells[row]}")
        return values

    def check_marks(self, delimiter: str) -> None:
        if len(self._firsts) == 2:
            line, text = max(self._firsts.values())
            raise Fault(line, f"{text!r} mixes decimal points with decimal commas")
        # Semicolons come from locales with decimal commas; elsewhere commas may group.
        suspect = "." if delimiter == ";" else ","
        if suspect in self._firsts.keys() - self._surely_decimal:
            line, text = self._firsts[suspect]
            raise Fault(
                line, f"{text!r} is ambiguous: its separator could mark decimals or thousands"
            )
