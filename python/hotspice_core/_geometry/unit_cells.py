"""The built-in lattices, as data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .._base.checks import Bools, Floats

CAIRO_BETA = math.pi / 4 + math.acos(math.sqrt(2) / 4)
_ROOT3 = math.sqrt(3)


@dataclass(frozen=True)
class CellSpec:
    """A unit cell. In the pictures, rows run from iy = 0, and '.' is an empty grid cell."""

    picture: str
    """A letter for each magnet."""
    dx: tuple[float, ...]
    dy: tuple[float, ...]
    """Spacings in units of the lattice parameter; they repeat."""
    antiferromagnet: str
    """The "AFM" pattern, over as many cells as it takes to repeat."""
    degrees: Mapping[str, float] = field(default_factory=dict)
    """The angle of each letter; empty out of plane."""
    twist: float = 0
    """Degrees added to every angle, away from the lines that join the vertices."""
    ground_states: tuple[str, str] = ("AFM", "AFM")
    """The default patterns with open and with periodic boundaries."""
    row_multiple: int = 0
    """If set, the default ny is about nx / sqrt(3), in multiples of this."""
    neighbours_share_vertex: bool = False
    centred: CellSpec | None = None
    """The same lattice with each magnet on its edge, if this one shifts some."""

    def mask(self) -> Bools:
        mask: Bools = _letters(self.picture) != "."
        return mask

    def angles(self) -> Floats:
        rows = [[self.degrees.get(letter, 0) for letter in row] for row in self.picture.split()]
        angles: Floats = np.radians(np.array(rows, dtype=float) + self.twist)
        return angles

    def antiferromagnet_tile(self) -> Floats:
        return np.where(_letters(self.antiferromagnet) == "-", -1.0, 1.0)

    def default_ny(self, nx: int, periodic: bool) -> int:
        if not self.row_multiple:
            return nx
        return self.row_multiple * max(int(nx / _ROOT3) // self.row_multiple, 1) - (not periodic)


def _letters(picture: str) -> np.ndarray[tuple[int, ...], np.dtype[np.str_]]:
    return np.array([list(row) for row in picture.split()])


_SQUARE_AXES = {"h": 0, "v": 90}
_PINWHEEL_STATES = ("vortex", "uniform")
_EDGES_OF_SQUARES = ".-.+ +.-. .+.- -.+."

ISING = CellSpec("h", (1,), (1,), "- +", _SQUARE_AXES, ground_states=("uniform", "uniform"))
SQUARE = CellSpec(".h v.", (0.5,), (0.5,), _EDGES_OF_SQUARES, _SQUARE_AXES)
SQUARE_OPEN = CellSpec(
    "du ud", (1 / math.sqrt(2),), (1 / math.sqrt(2),), "- +", {"d": -45, "u": 45}
)
PINWHEEL = replace(SQUARE, twist=-45, ground_states=_PINWHEEL_STATES)
LUCKY_KNOT = replace(SQUARE_OPEN, twist=-45, ground_states=_PINWHEEL_STATES)
KAGOME = CellSpec(
    ".d.u v... .u.d ..v.",
    (0.25,),
    (_ROOT3 / 4,),
    ".+.- +... .-.+ ..+.",
    {"d": -30, "u": 30, "v": 90},
    ground_states=("uniform", "uniform"),
    row_multiple=4,
)
TRIANGLE = replace(KAGOME, degrees={"d": -120, "u": -60, "v": 0}, ground_states=("AFM", "AFM"))
SHAKTI = CellSpec(
    ".h.h.h.h v...v... ..h...v. v...v... .h.h.h.h v...v... ..v...h. v...v...",
    (0.25,),
    (0.25,),
    ".+.+.+.+ +...+... ..-...-. +...+...",
    _SQUARE_AXES,
    neighbours_share_vertex=True,
)

OOP_SQUARE = CellSpec("o", (1,), (1,), "-+ +-")
OOP_TRIANGLE = CellSpec(".o o.", (0.5,), (_ROOT3 / 2,), _EDGES_OF_SQUARES, row_multiple=2)
OOP_HONEYCOMB = CellSpec(
    ".o o. .. o. .o ..", (_ROOT3 / 2,), (0.5,), ".- +. .. -. .+ ..", row_multiple=2
)


def cairo(beta: float = CAIRO_BETA, offset_factor: float = 1) -> CellSpec:
    cos, sin = math.cos(beta), math.sin(beta)
    slant = (sin + cos) * offset_factor / 2
    steps = (-cos * offset_factor, slant, sin / 2, sin / 2, slant)
    steep = math.degrees(beta)
    return CellSpec(
        "..d.u..... .......u.d .r...l.... ...h....v. .l...r.... "
        ".......d.u ..u.d..... l.....r... ...v....h. r.....l...",
        steps,
        steps,
        "..+.+..... .......-.+ .-...+.... ...-....-. .+...+.... "
        ".......+.+ ..-.+..... +.....-... ...-....-. +.....+...",
        _SQUARE_AXES | {"l": steep, "r": 180 - steep, "u": steep - 90, "d": 90 - steep},
        neighbours_share_vertex=True,
        centred=None if offset_factor == 1 else cairo(beta),
    )


def oop_cairo(beta: float = CAIRO_BETA) -> CellSpec:
    steps = (-math.cos(beta), -math.cos(beta), 0.5, 0.5)
    return CellSpec(
        "...o.... .o...o.. .......o ..o.o... .......o .o...o.. ...o.... o.....o.",
        steps,
        steps,
        "...+.... .-...-.. .......+ ..-.+... .......- .+...+.. ...-.... +.....-.",
    )
