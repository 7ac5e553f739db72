"""What the columns of a table of magnets mean."""

from __future__ import annotations

import math
import re
import warnings
from typing import Any

import numpy as np

from .._base.checks import STEEPEST, Bools, Floats
from .islands import SIZES

LENGTHS = {"m": 1.0, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
ANGLES = {"rad": 1.0, "radians": 1.0} | dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)
_COLUMNS = {
    **{name: name for name in ("x", "y", "z", "angle", "tilt", "state", *SIZES)},
    "theta": "angle",
    "spin": "state",
    # m is the direction of the moment. u is that too, or else the axis that a state refers to.
    **{letter + axis: kind + axis for letter, kind in ("mm", "sm", "uu", "du") for axis in "xyz"},
}
_HEADING = re.compile(r"([dmsu][\s_]?[xyz]|[a-z]+)(?:[\s_/]*[(\[]\s*(.*?)\s*[)\]]|[\s_/]+(\S+))?")
_HARMLESS = re.compile(
    r"|[#ijn]|(?i:unnamed.*|(island|magnet)?[\s_]*(id|index|no\.?|nr\.?|number|name|label)"
    r"|row|col(umn)?|notes?|comments?|remarks?|.*(err(or)?|std|.sigma|uncertainty)\b.*)"
)
STATES = ("state", "mx", "my", "mz", "ux", "uy", "uz")
"""The columns that may be unreadable."""
_PARALLEL = math.cos(math.radians(10))


class Fault(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def parse_heading(cell: str) -> tuple[str, str | None] | None:
    """The column that a heading names, and its unit if it states one."""
    match = _HEADING.fullmatch(cell.casefold())
    name = _COLUMNS.get(re.sub(r"[\s_]", "", match[1])) if match else None
    # A bare suffix is a unit only if it is a known one: "x_error" is another column.
    if not (match and name) or (match[3] and match[3] not in map(str.casefold, LENGTHS | ANGLES)):
        return None
    return name, match[2] or match[3]


def _check_unit(line: int, cell: str, unit: str, known: dict[str, float], scale: float) -> None:
    stated = {key.casefold(): value for key, value in known.items()}.get(unit)
    if stated is None:
        raise Fault(line, f"the unit in {cell!r} is none of {', '.join(known)}; remove it")
    if not math.isclose(stated, scale):
        raise Fault(line, f"the heading {cell!r} contradicts the unit that was given")


def locate_columns(
    line: int, cells: list[str], scales: dict[str, float | None], ignore: list[str]
) -> dict[str, int]:
    """The place of each column that is read. Warns of any other that may matter."""
    places: dict[str, int] = {}
    unread, ignored = [], {name.casefold() for name in ignore}
    for place, cell in enumerate(cells):
        heading = parse_heading(cell)
        if ignored & {cell.casefold(), re.split(r"\s*[(\[]", cell.casefold())[0]}:
            continue
        if heading is None:
            unread += [] if _HARMLESS.fullmatch(cell) else [cell]
            continue
        name, unit = heading
        if name in places:
            raise Fault(
                line, f"both {cells[places[name]]!r} and {cell!r} could be the column {name}"
            )
        places[name] = place
        if name in scales:
            if (scale := scales[name]) is None:
                raise Fault(line, f"there is the column {name}, so give angle_unit='deg' or 'rad'")
            if unit is not None:
                _check_unit(
                    line, cell, unit, ANGLES if name in ("angle", "tilt") else LENGTHS, scale
                )
    if not {"x", "y"} <= places.keys():
        raise Fault(line, "the columns x and y cannot be ignored")
    if {"mx", "mz"} & places.keys() and {"ux", "uz"} & places.keys():
        raise Fault(line, "there are two sets of direction columns; name one in ignore=")
    for pair in ({"mx", "my"} & places.keys(), {"ux", "uy"} & places.keys()):
        if len(pair) == 1:
            raise Fault(
                line, f"the direction {cells[places[pair.pop()]]!r} lacks its other component"
            )
    if scales["angle"] is not None and not {"angle", "tilt", "mx", "ux"} & places.keys():
        raise Fault(line, f"angle_unit is given, but no column of {cells} is called angle")
    if unread:
        warnings.warn(
            f"the columns {unread} were not read; if they do not matter, pass ignore={unread}",
            stacklevel=5,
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


def _unit_directions(columns: dict[str, Floats], kind: str, rows: list[int]) -> Floats:
    """(N, 3), with zeros where they are unreadable."""
    vectors = np.column_stack([columns.get(kind + axis, np.zeros(len(rows))) for axis in "xyz"])
    vectors[np.isnan(vectors).any(axis=1)] = 0
    lengths = np.linalg.norm(vectors, axis=1)
    refuse_rows(np.array([not lengths.any()]), rows, "the direction is zero, in every row")
    if lengths.max() > 1.1 * lengths[lengths > 0].min():
        warnings.warn(
            "the direction columns differ in length, which is not read; give it as moment=",
            stacklevel=7,
        )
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
