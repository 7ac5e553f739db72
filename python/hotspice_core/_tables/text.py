"""Reads magnets from text tables as spreadsheets and scripts save them, and never guesses."""

from __future__ import annotations

import codecs
import csv
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.files import PathLike
from .._geometry.islands.properties import SIZES
from .columns import (
    ANGLES,
    Fault,
    Reading,
    checked_renaming,
    interpret,
    locate_columns,
    metres_per,
    parse_heading,
    unit_name,
)
from .numbers import NUMBER, Numbers

_DELIMITERS = (",", ";", "\t", "|", " ")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"\s*#(\s|$)")  # but not #REF!, which is a broken cell
_CHUNK = 20_000  # rows
_MOST_OTHER_LINES = 1000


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
    blanked = ("" if "#" in line and _COMMENT.match(line) else line + "\n" for line in tidy)
    reader = csv.reader(blanked, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield first + reader.line_num, list(map(str.strip, cells))
    except csv.Error as error:
        raise Fault(first + reader.line_num, f"the row is broken ({error})") from None


def _find_header(lines: list[str], renamed: dict[str, str]) -> tuple[int, str, list[str]]:
    """The line number, the delimiter and the cells of the header row."""
    for number, line in enumerate(lines, 1):
        if not any(name in line.casefold() for name in ("x", *renamed)):
            continue
        for delimiter in _DELIMITERS:
            text = line.lstrip("# ")
            if delimiter == " ":
                text = re.sub(r"\s+(?=[(\[])", "", text)
            try:
                _, cells = next(_rows([text], 0, delimiter))
            except Fault:
                continue
            names = {found.column for cell in cells if (found := parse_heading(cell, renamed))}
            if {"x", "y"} <= names and _data_follow(lines, number, delimiter):
                return number, delimiter, cells
    raise Fault(
        1,
        "no header row that names the columns x and y, with data below it, was found; "
        "columns= gives other headings those names",
    )


def _data_follow(lines: list[str], header: int, delimiter: str) -> bool:
    """Tells a header from a title that mentions x and y, which has the header below it."""
    for _, cells in _rows(lines, header, delimiter):
        if any(cells):
            words = re.findall(r"[^\W_]+", " ".join(cells).casefold())
            return not {"x", "y"} <= set(words) or any(map(NUMBER.fullmatch, cells))
    return False


def _with_row_of_units(
    lines: list[str], header: int, delimiter: str, headings: list[str]
) -> tuple[int, list[str]]:
    """The last line of the header, and headings that hold any units from a row of their own."""
    line, cells = next(row for row in _rows(lines, header, delimiter) if any(row[1]))
    if not any(map(unit_name, cells)) or any(NUMBER.fullmatch(c) and c != "1" for c in cells):
        return header, headings
    if delimiter == " " and len(cells) > len(headings):
        return header, headings
    merged = []
    for heading, cell in zip(headings, itertools.chain(cells, itertools.repeat("")), strict=False):
        unit, found = cell.strip("()[] "), parse_heading(heading, {})
        if found and found.unit and unit and unit_name(found.unit) != unit_name(unit):
            raise Fault(line, f"the unit {unit!r} contradicts the heading {heading!r}")
        is_new = heading and unit not in ("", "-", "1") and not (found and found.unit)
        merged.append(f"{heading} ({unit})" if is_new else heading)
    return line, merged


def _full_rows(
    lines: list[str], header: int, delimiter: str, headings: list[str]
) -> Iterator[tuple[int, list[str]]]:
    width = len(headings)
    nameless = {place for place, heading in enumerate(headings) if place and not heading}
    for line, cells in _rows(lines, header, delimiter):
        if not any(cells):
            continue
        if len(cells) != width and (delimiter == " " or any(cells[width:])):
            hint = "; decimal commas need another delimiter, or quotes" if delimiter == "," else ""
            raise Fault(line, f"the row has {len(cells)} values and the header {width}{hint}")
        for place in sorted(nameless) if nameless else ():
            if any(cells[place : place + 1]):
                checks.warn(f"column {place + 1} has no heading, and was not read")
                nameless.remove(place)
        yield line, cells


def _check_distinct(places: Floats, rows: list[int]) -> None:
    order = np.lexsort(places)
    repeats = np.flatnonzero((np.diff(places[:, order]) == 0).all(axis=0))
    if repeats.size:
        first = repeats[order[repeats + 1].argmin()]
        raise Fault(
            rows[order[first + 1]],
            f"this magnet coincides with the one on line {rows[order[first]]}",
        )


def _check_length(path: PathLike, most: float) -> None:
    """Refuses a file with far more than `most` lines that hold a digit, without reading it all."""
    if Path(path).stat().st_size < 4 * most:  # So is a pipe, which can be read only once.
        return
    count, others = 0, bytes(set(range(256)) - set(b"0123456789\r\n"))
    with Path(path).open("rb") as file:
        while data := file.read(1 << 22):
            digits = np.frombuffer(data.translate(None, others), np.uint8) >= ord("0")
            count += int(np.count_nonzero(digits[:-1] & ~digits[1:]))
            if count > most + _MOST_OTHER_LINES:
                raise MemoryError(
                    f"{path} has more rows than the limit of {most} freely placed magnets"
                )


def _parse(data: bytes, reading: Reading) -> dict[str, Floats]:
    lines = _decode(data).rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    header, delimiter, headings = _find_header(lines, reading.renamed)
    last, headings = _with_row_of_units(lines, header, delimiter, headings)
    places, scales = locate_columns(header, headings, reading), reading.scales
    table, numbers = _full_rows(lines, last, delimiter, headings), Numbers()
    parts: dict[str, list[Floats]] = {name: [] for name in places}
    rows: list[int] = []
    while chunk := list(itertools.islice(table, _CHUNK)):
        rows += (numbered := [line for line, _ in chunk])
        for name, place in places.items():
            column = [cells[place] if place < len(cells) else None for _, cells in chunk]
            parts[name].append(numbers.read(name, numbered, column) * (scales.get(name) or 1))
    numbers.check_marks(delimiter)
    if not rows:
        raise Fault(last, "there are no data below the header")
    columns = {name: np.concatenate(values) for name, values in parts.items()}
    for name in columns.keys() & {"y", "my", "uy"} if reading.y_down else ():
        columns[name] = 0.0 - columns[name]
    _check_distinct(np.array([columns[axis] for axis in "xyz" if axis in columns]), rows)
    return interpret(columns, rows)


def read_magnets(
    path: PathLike,
    length_unit: str | float,
    angle_unit: str | None,
    ignore: str | Iterable[str],
    columns: Mapping[str, str] | None,
    y_down: bool,
    most: float = math.inf,
) -> dict[str, Floats]:
    """The columns in SI units, as `interpret` leaves them."""
    length = metres_per(length_unit)
    angle = (
        None
        if angle_unit is None
        else checks.choice("angle_unit", unit_name(str(angle_unit)) or angle_unit, ANGLES)
    )
    ignored = [ignore] if isinstance(ignore, str) else [str(name) for name in ignore]
    scales: dict[str, float | None] = dict.fromkeys(("x", "y", "z", *SIZES), length)
    scales |= dict.fromkeys(("angle", "tilt", "direction"), angle)
    named, y_down = isinstance(length_unit, str), checks.flag("y_down", y_down)
    reading = Reading(scales, named, ignored, checked_renaming(columns), y_down)
    _check_length(path, most)
    try:
        return _parse(Path(path).read_bytes(), reading)
    except Fault as fault:
        raise ValueError(f"{path}, {fault}") from None
