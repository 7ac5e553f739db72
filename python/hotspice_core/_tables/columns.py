"""What the columns of a table of magnets mean."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import STEEPEST, Bools, Floats
from .._geometry.islands.properties import SIZES

LENGTHS = {"m": 1.0, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
ANGLES = {"rad": 1.0, "radians": 1.0} | dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)
_SPELLINGS = {
    "um": "micron|micromet(er|re)|μm|µm",
    "nm": "nanomet(er|re)",
    "mm": "millimet(er|re)",
    "m": "met(er|re)",
    "deg": "deg(ree)?|º",
    "rad": "rad(ian)?",
    "px": "px|pix(el)?",
}
_COLUMNS = {
    **{name: name for name in ("x", "y", "z", "angle", "tilt", "state", *SIZES)},
    "theta": "angle",
    "spin": "state",
    "direction": "direction",
    # m is the direction of the moment. u is that too, or else the axis that a state refers to.
    **{letter + axis: kind + axis for letter, kind in ("mm", "sm", "uu", "du") for axis in "xyz"},
}
_PLACE = r"(?:pos(?:ition)?|cent(?:er|re|roid)|coord(?:inate)?|c)"
_OTHER_NAMES = re.compile(rf"{_PLACE}[\s_.-]?([xyz])|([xyz])[\s_.-]?{_PLACE}|(orientation|phi)")
"""Other headings for x, y, z and angle, which count only if the usual one is absent."""
_HEADING = re.compile(r"(.*?)(?:[\s_/]*[(\[]\s*(.*?)\s*[)\]]|[\s_/]+(?:in\s+)?([^\s_/]+))?")
_HARMLESS = re.compile(
    r"|[#ijn]|(?i:unnamed.*|(island|magnet)?[\s_]*(id|index|no\.?|nr\.?|number|name|label)"
    r"|row|col(umn)?|notes?|comments?|remarks?|.*(err(or)?|std|.sigma|uncertainty)\b.*)"
)
STATES = ("state", "direction", "mx", "my", "mz", "ux", "uy", "uz")
"""The columns that may be unreadable."""
_PARALLEL = math.cos(math.radians(10))


class Fault(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def unit_name(text: str) -> str | None:
    """The short name of a unit of length or angle in any usual spelling, or "px"; else None."""
    text = text.strip("()[] ").casefold()
    for name, spellings in _SPELLINGS.items():
        if text == name or re.fullmatch(f"({spellings})s?", text):
            return name
    return "deg" if text == "°" else None


def metres_per(length_unit: str | float) -> float:
    if isinstance(length_unit, str):
        return checks.choice("length_unit", unit_name(length_unit) or length_unit, LENGTHS)
    return checks.number("length_unit", length_unit, "positive")


class Heading(NamedTuple):
    column: str
    unit: str | None
    rank: int
    """Of two headings for one column, the higher wins: renamed 2, a usual name 1, another 0."""


def checked_renaming(columns: Any) -> dict[str, str]:
    """From headings in lower case to columns. The other way round is understood too."""
    if not isinstance(columns, Mapping | None):
        raise TypeError(f"columns must be a dict such as {{'Centre X': 'x'}}, got {columns!r:.60}")
    renamed = {}
    for pair in (columns or {}).items():
        heading, column = (str(name).strip().casefold() for name in pair)
        if column not in _COLUMNS and heading in _COLUMNS:
            heading, column = column, heading
        renamed[heading] = checks.choice("column", column, _COLUMNS)
    return renamed


def parse_heading(cell: str, renamed: Mapping[str, str]) -> Heading | None:
    text, readings = cell.casefold(), list[tuple[str, str | None]]()
    # A bare suffix is a unit only if it is a known one: "x_error" is another column.
    if (match := _HEADING.fullmatch(text)) and (not match[3] or unit_name(match[3])):
        readings.append((match[1], match[2] or match[3]))
    readings.append((text, None))
    for name, _ in readings:
        if name in renamed:
            return Heading(renamed[name], readings[0][1], 2)
    for name, unit in readings:
        if column := _COLUMNS.get(re.sub(r"^([dmsu])[\s_]", r"\1", name)):
            return Heading(column, unit, 1)
        if other := _OTHER_NAMES.fullmatch(name):
            return Heading(other[1] or other[2] or "angle", unit, 0)
    return None


def _check_unit(line: int, cell: str, unit: str, column: str, scale: float, named: bool) -> None:
    """Checks a heading's unit against `scale`. `named`: the user gave a unit, not a number."""
    known, name = ANGLES if column in ("angle", "tilt", "direction") else LENGTHS, unit_name(unit)
    if name == "px" and known is LENGTHS:
        if named:
            raise Fault(line, f"{cell!r} is in pixels, so length_unit must be their size in metres")
    elif name not in known:
        raise Fault(line, f"the unit in {cell!r} is none of {', '.join(known)}; remove it")
    elif not math.isclose(known[name], scale):
        raise Fault(line, f"the heading {cell!r} contradicts the unit that was given")


@dataclass
class Reading:
    """What the user has said about a table."""

    scales: dict[str, float | None]
    """Per column that has a unit, its size in SI units, if that was given."""
    named_length: bool
    ignore: list[str]
    renamed: dict[str, str]
    y_down: bool


def locate_columns(line: int, cells: list[str], reading: Reading) -> dict[str, int]:
    """The place of each column that is read. Warns of any other that may matter."""
    scales, ignored = reading.scales, {name.casefold() for name in reading.ignore}
    headings = {
        place: parse_heading(cell, reading.renamed)
        for place, cell in enumerate(cells)
        if not ignored & {cell.casefold(), re.split(r"\s*[(\[]", cell.casefold())[0]}
    }
    known = [heading for heading in headings.values() if heading is not None]
    for heading, column in reading.renamed.items():
        if not any(found.column == column and found.rank == 2 for found in known):
            raise Fault(line, f"columns= names {heading!r}, which is none of {cells}")
    # Without an angle_unit, a column such as "orientation" may be anything.
    floors = {"angle": int(scales["angle"] is None), "direction": 1}
    if scales["angle"] is None or any(k.column in ("angle", "state", "mx", "ux") for k in known):
        floors["direction"] = 2
    in_pixels = any(k.column == "x" and unit_name(k.unit or "") == "px" for k in known)
    places: dict[str, int] = {}
    unread = []
    for place, found in headings.items():
        cell = cells[place]
        if found is None or found.rank < max(
            floors.get(found.column, 0), *(k.rank for k in known if k.column == found.column)
        ):
            unread += [] if _HARMLESS.fullmatch(cell) else [cell]
            continue
        name, unit, _ = found
        if name in places:
            raise Fault(
                line, f"both {cells[places[name]]!r} and {cell!r} could be the column {name}"
            )
        places[name] = place
        if name in scales:
            if (scale := scales[name]) is None:
                raise Fault(line, f"there is the column {name}, so give angle_unit='deg' or 'rad'")
            if in_pixels and name in ("z", *SIZES) and unit_name(unit or "") in LENGTHS:
                scales[name] = LENGTHS[str(unit_name(unit or ""))]
            elif unit is not None:
                _check_unit(line, cell, unit, name, scale, reading.named_length)
    if not {"x", "y"} <= places.keys():
        raise Fault(line, "the columns x and y cannot be ignored")
    if "direction" in places and {"angle", "state"} & places.keys():
        raise Fault(line, "a direction is an angle and a state in one; name the others in ignore=")
    if {"mx", "mz"} & places.keys() and {"ux", "uz"} & places.keys():
        raise Fault(line, "there are two sets of direction columns; name one in ignore=")
    for pair in ({"mx", "my"} & places.keys(), {"ux", "uy"} & places.keys()):
        if len(pair) == 1:
            raise Fault(
                line, f"the direction {cells[places[pair.pop()]]!r} lacks its other component"
            )
    if (
        scales["angle"] is not None
        and not {"angle", "direction", "tilt", "mx", "ux"} & places.keys()
    ):
        raise Fault(
            line, f"angle_unit is given, but no column of {cells} is called angle; see columns="
        )
    if unread:
        checks.warn(
            f"the columns {unread} were not read; rename them with columns=, or if they do not "
            f"matter, pass ignore={unread}"
        )
    return places


def refuse_rows(wrong: Bools, rows: Any, cause: str) -> None:
    if wrong.any():
        raise Fault(int(rows[wrong.argmax()]), cause)


def unit_axes(columns: dict[str, Floats]) -> Floats:
    """(N, 3): the axes that the angles and tilts give, upright without either."""
    if not columns.keys() & {"angle", "tilt"}:
        return np.tile([0.0, 0.0, 1.0], (len(columns["x"]), 1))
    angle, tilt = (columns.get(name, np.zeros(len(columns["x"]))) for name in ("angle", "tilt"))
    return np.column_stack(
        [np.cos(tilt) * np.cos(angle), np.cos(tilt) * np.sin(angle), np.sin(tilt)]
    )


def angles_are_directions(columns: dict[str, Floats]) -> bool:
    """Whether the angles lie outside both usual ranges of axes: 0 to 180, and -90 to 90 degrees."""
    if "angle" not in columns:
        return False
    degrees = np.degrees(columns["angle"])
    return all(np.abs(degrees - middle).max() > 90 + 20 for middle in (0, 90))


def _unit_directions(columns: dict[str, Floats], kind: str, rows: list[int]) -> Floats:
    """(N, 3): unit vectors from the direction columns, or zeros where they are unreadable."""
    vectors = np.column_stack([columns.get(kind + axis, np.zeros(len(rows))) for axis in "xyz"])
    vectors[np.isnan(vectors).any(axis=1)] = 0
    lengths = np.linalg.norm(vectors, axis=1)
    refuse_rows(np.array([not lengths.any()]), rows, "the direction is zero, in every row")
    if lengths.max() > 1.1 * lengths[lengths > 0].min():
        checks.warn("the direction columns differ in length, which is not read; give it as moment=")
    vectors /= np.where(lengths > 0, lengths, 1)[:, None]
    return np.where(np.abs(vectors) > 1e-6, vectors, 0)


def _directions(columns: dict[str, Floats], kind: str, rows: list[int]) -> dict[str, Floats]:
    """The angle, tilt and state that the direction columns give, along with any others.

    The angle is NaN where it does not follow.
    """
    vectors, state = _unit_directions(columns, kind, rows), columns.get("state")
    known, (x, y, z) = vectors.any(axis=1), vectors.T
    found: dict[str, Floats] = {}
    if "angle" in columns:
        level = x * np.cos(columns["angle"]) + y * np.sin(columns["angle"])
        side = np.where(np.hypot(x, y) > 0, np.sign(level), np.sign(z))
        found["tilt"] = np.arctan2(side * z + 0, np.hypot(x, y))
    elif x.any() or y.any():
        side = np.where(state < 0, -1, 1) if kind == "m" and state is not None else np.ones(len(x))
        found["angle"] = np.where(known, np.arctan2(side * y + 0, side * x + 0), np.nan)
        found["tilt"] = np.arctan2(side * z + 0, np.hypot(x, y))
    found = {k: v for k, v in found.items() if k not in columns and (k == "angle" or v.any())}
    along = (vectors * unit_axes(columns | found)).sum(axis=1)
    refuse_rows(known & (np.abs(along) < _PARALLEL), rows, "the direction contradicts the angle")
    along = np.where(known, np.sign(along), 0)
    if state is None:
        return found | {"state": along}
    if kind == "m" or along.min() < 0:
        refuse_rows(along * state < 0, rows, "the direction contradicts the state")
    return found | {"state": state * known if kind == "m" else state}


def interpret(columns: dict[str, Floats], rows: list[int]) -> dict[str, Floats]:
    """Adds the angle, tilt and state where they follow, with 0 for an unreadable state.

    `rows` are the line numbers, which it adds as "line".
    """
    if "direction" in columns:
        angle = columns.pop("direction")
        columns |= {"angle": angle, "state": np.where(np.isnan(angle), np.nan, 1)}
    for name in columns.keys() & SIZES:
        refuse_rows(columns[name] <= 0, rows, f"{name} must be positive")
    if "tilt" in columns:
        refuse_rows(np.abs(columns["tilt"]) > STEEPEST, rows, "tilt is beyond a right angle")
    if "state" in columns:
        state = columns["state"]
        refuse_rows(
            np.abs(np.nan_to_num(state)) != np.abs(np.sign(np.nan_to_num(state))),
            rows,
            "state must be +1 or -1, or else 0, ? or empty if it is unreadable",
        )
        if not np.any(state < 0):
            refuse_rows(
                state == 0,
                rows,
                "the states are 0 and 1; write -1 for reversed, or ? for unreadable",
            )
        columns["state"] = np.nan_to_num(state)
    for kind in "mu":
        if {kind + "x", kind + "z"} & columns.keys():
            columns |= _directions(columns, kind, rows)
    if "tilt" in columns and "angle" in columns and not columns["tilt"].any():
        del columns["tilt"]
    if "state" in columns:
        refuse_rows(np.array([not columns["state"].any()]), rows, "every island is unreadable")
    return columns | {"line": np.array(rows, float)}
