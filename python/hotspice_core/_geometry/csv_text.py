"""Reads magnets from text tables as spreadsheets and scripts save them, and never guesses."""

from __future__ import annotations

import codecs
import csv
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.files import PathLike
from .csv_columns import ANGLES, LENGTHS, STATES, Fault, interpret, locate_columns, parse_heading
from .islands import SIZES

_DELIMITERS = (",", ";", "\t", "|", " ")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"\s*#(\s|$)")  # but not #REF!, which is a broken cell
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_UNREADABLE = ("", "?", "nan", "na", "n/a")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")

_Cell = tuple[int, str, str]
"""Line number, column and text."""


def _decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise Fault(1, "this is a spreadsheet or an archive, not text; export it as CSV")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    start = data[:200]
    if encoding == "utf-8" and start.count(0) > len(start) / 4:
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding).replace("\ufeff", "")
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            line = data[: error.start].count(b"\n") + 1
            raise Fault(line, f"the {encoding} text is cut off or damaged") from None
        # Other code pages agree with this one on every character that a number can have.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _rows(lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row from `first` on. A quoted cell may span lines."""
    tidy = (" ".join(line.split()) if delimiter == " " else line for line in lines[first:])
    blanked = ("" if _COMMENT.match(line) else line + "\n" for line in tidy)
    reader = csv.reader(blanked, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield first + reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise Fault(first + reader.line_num, f"the row is broken ({error})") from None


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """Its line number, its delimiter and its cells."""
    for number, line in enumerate(lines, 1):
        if "x" not in line.casefold():
            continue
        for delimiter in _DELIMITERS:
            text = line.lstrip("# ")
            if delimiter == " ":
                text = re.sub(r"\s+(?=[(\[])", "", text)
            try:
                _, cells = next(_rows([text], 0, delimiter))
            except Fault:
                continue
            names = {heading[0] for heading in map(parse_heading, cells) if heading}
            if {"x", "y"} <= names and _data_follow(lines, number, delimiter):
                return number, delimiter, cells
    raise Fault(1, "no header row that names the columns x and y, with data below it, was found")


def _data_follow(lines: list[str], header: int, delimiter: str) -> bool:
    """Tells a header from a title that mentions x and y, which has the header below it."""
    for _, cells in _rows(lines, header, delimiter):
        if any(cells):
            words = re.findall(r"[^\W_]+", " ".join(cells).casefold())
            return not {"x", "y"} <= set(words) or any(map(_NUMBER.fullmatch, cells))
    return False


def _cells(
    lines: list[str], header: int, delimiter: str, headings: list[str], places: dict[str, int]
) -> list[_Cell]:
    found, width = [], len(headings)
    nameless = {place for place, heading in enumerate(headings) if place and not heading}
    for line, cells in _rows(lines, header, delimiter):
        if not any(cells):
            continue
        if any(cells[width:]) or (delimiter == " " and len(cells) != width):
            hint = "; decimal commas need another delimiter, or quotes" if delimiter == "," else ""
            raise Fault(line, f"the row has {len(cells)} values and the header {width}{hint}")
        for place in sorted(nameless) if nameless else ():
            if any(cells[place : place + 1]):
                warnings.warn(f"column {place + 1} has no heading, and was not read", stacklevel=5)
                nameless.remove(place)
        for name, place in places.items():
            text = cells[place].replace("−", "-") if place < len(cells) else ""
            if name in STATES and place < len(cells) and text.casefold() in _UNREADABLE:
                text = "nan"
            elif not _NUMBER.fullmatch(text):
                raise Fault(
                    line,
                    f"{name} must be a number, got {text!r:.40}" if text else f"{name} is missing",
                )
            found.append((line, name, text))
    return found


def _check_decimal_marks(cells: list[_Cell], delimiter: str) -> None:
    marked = {mark: [cell for cell in cells if mark in cell[2]] for mark in ".,"}
    if marked["."] and marked[","]:
        line, _, text = max(marked["."][0], marked[","][0])
        raise Fault(line, f"{text!r} mixes decimal points with decimal commas")
    # Semicolons come from locales with decimal commas; elsewhere it is the comma that may group.
    suspects = marked["." if delimiter == ";" else ","]
    if suspects and all(_MAYBE_THOUSANDS.fullmatch(text) for _, _, text in suspects):
        line, _, text = suspects[0]
        raise Fault(line, f"{text!r} is ambiguous: its separator could mark decimals or thousands")


def _parse(data: bytes, scales: dict[str, float | None], ignore: list[str]) -> dict[str, Floats]:
    lines = re.split(r"\r\n|\r|\n", _decode(data).rstrip("\x1a"))
    header, delimiter, headings = _find_header(lines)
    places = locate_columns(header, headings, scales, ignore)
    cells = _cells(lines, header, delimiter, headings, places)
    _check_decimal_marks(cells, delimiter)

    columns: dict[str, list[float]] = {name: [] for name in places}
    for line, name, text in cells:
        value = float(text.replace(",", "."))
        if math.isinf(value):
            raise Fault(line, f"{name} must be finite, got {text}")
        columns[name].append(value * (scales.get(name) or 1))
    first_seen: dict[tuple[float, ...], int] = {}
    rows = [line for line, _, _ in cells[:: len(places)]]
    for line, *place in zip(rows, *(columns[k] for k in "xyz" if k in columns), strict=True):
        if (first := first_seen.setdefault(tuple(place), line)) != line:
            raise Fault(line, f"this magnet coincides with the one on line {first}")
    return interpret({name: np.array(values) for name, values in columns.items()}, rows)


def read_magnets(
    path: PathLike, length_unit: str | float, angle_unit: str | None, ignore: str | Iterable[str]
) -> dict[str, Floats]:
    """The columns in SI units, as `interpret` leaves them."""
    if isinstance(length_unit, str):
        length = checks.choice("length_unit", length_unit, LENGTHS)
    else:
        length = checks.number("length_unit", length_unit, "positive")
    angle = None if angle_unit is None else checks.choice("angle_unit", angle_unit, ANGLES)
    ignored = [ignore] if isinstance(ignore, str) else [str(name) for name in ignore]
    scales: dict[str, float | None] = dict.fromkeys(("x", "y", "z", *SIZES), length)
    scales |= {"angle": angle, "tilt": angle}
    try:
        return _parse(Path(path).read_bytes(), scales, ignored)
    except Fault as fault:
        raise ValueError(f"{path}, {fault}") from None
