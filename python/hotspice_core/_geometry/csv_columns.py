"""What the columns of a table of magnets mean."""

from __future__ import annotations

import math
import re
import warnings

import numpy as np

from .._base.checks import Bools, Floats

LENGTHS = {"m": 1.0, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
ANGLES = {"rad": 1.0, "radians": 1.0} | dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)
_COLUMNS = {
    **{name: name for name in ("x", "y", "z", "angle", "tilt", "state")},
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
                raise Fault(line, "there is an angle column, so give angle_unit='deg' or 'rad'")
            if unit is not None:
                _check_unit(line, cell, unit, ANGLES if name == "angle" else LENGTHS, scale)
    if not {"x", "y"} <= places.keys():
        raise Fault(line, "the columns x and y cannot be ignored")
    if {"mx", "mz"} & places.keys() and {"ux", "uz"} & places.keys():
        raise Fault(line, "there are two sets of direction columns; name one in ignore=")
    for pair in ({"mx", "my"} & places.keys(), {"ux", "uy"} & places.keys()):
        if len(pair) == 1:
            raise Fault(
                line, f"the direction {cells[places[pair.pop()]]!r} lacks its other component"
            )
    if scales["angle"] is not None and not {"angle", "mx", "ux"} & places.keys():
        raise Fault(line, f"angle_unit is given, but no column of {cells} is called angle")
    if unread:
        warnings.warn(
            f"the columns {unread} were not read; if they do not matter, pass ignore={unread}",
            stacklevel=5,
        )
    return places


def _refuse(wrong: Bools, rows: list[int], cause: str) -> None:
    if wrong.any():
        raise Fault(rows[int(wrong.argmax())], cause)


def _directions(columns: dict[str, Floats], kind: str, rows: list[int]) -> dict[str, Floats]:
    """The angle and state that the direction columns give, along with any others."""
    x, y, z = (columns.get(kind + axis, np.zeros(len(rows))) for axis in "xyz")
    flat, length = np.hypot(x, y), np.hypot(np.hypot(x, y), z)
    _refuse(length == 0, rows, "the direction is zero")
    if length.max() > 1.1 * length.min():
        warnings.warn(
            "the direction columns differ in length, which is not read; give it as moment=",
            stacklevel=6,
        )
    upright = flat[0] < abs(z[0])
    tilted = (flat if upright else np.abs(z)) > 1e-6 * length
    _refuse(tilted, rows, "the magnets must lie all in the plane or all out of it")
    state = columns.get("state")
    if upright:
        _refuse(np.array(["angle" in columns]), rows, "a magnet out of the plane has no angle")
        along = np.sign(z)
    elif "angle" in columns:
        along = (x * np.cos(columns["angle"]) + y * np.sin(columns["angle"])) / flat
        _refuse(np.abs(along) < _PARALLEL, rows, "the direction contradicts the angle")
    else:
        state = np.ones(len(rows)) if state is None else state
        sign = state if kind == "m" else 1
        return {"angle": np.arctan2(sign * y + 0, sign * x), "state": state}
    if state is None:
        return {"state": np.sign(along)}
    if kind == "m" or along.min() < 0:
        _refuse(along * state < 0, rows, "the direction contradicts the state")
    return {}


def interpret(columns: dict[str, Floats], rows: list[int]) -> dict[str, Floats]:
    """The columns x and y, and angle and state where they follow. `rows` are the line numbers."""
    for name, level in (("z", columns.get("z", [0])[0]), ("tilt", 0)):
        if name in columns:
            cause = f"this {name} leaves the plane, which is not modelled; see ignore= to drop it"
            rounding = 1e-9 * (
                np.ptp([columns["x"], columns["y"]], axis=1).max() if name == "z" else 1
            )
            _refuse(np.abs(columns[name] - level) > rounding, rows, cause)
    for kind in "mu":
        if {kind + "x", kind + "z"} & columns.keys():
            return columns | _directions(columns, kind, rows)
    return columns
