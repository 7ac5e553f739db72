"""The conditions at each point of a protocol."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._base import checks, core
from .._base.checks import Floats
from .._ensemble import Ensemble, template_of
from .._magnets import Magnets
from .._model import model_of
from .._model.terms import settings_of
from ..energies import ZeemanEnergy

MomentScale = Callable[[float], float]
"""The saturation magnetisation at a temperature [K], over that which the simulation has."""

_LARGEST_SCALE = 1e3  # Beyond it, the function surely gives Ms itself.


class Conditions(NamedTuple):
    apply: Callable[[int], None]
    """Sets a point as the engine does, but so that held arrays and shared terms follow."""
    check: Callable[[], None]
    """Refuses a change by the user since then, which the next point would undo."""


@dataclass
class Schedule:
    """None leaves a condition as the simulation has it."""

    points: int
    B: Floats | None = None
    angle: Floats | None = None
    T: Floats | None = None
    moment_scale: Floats | None = None
    averages_moment: bool = False
    """Whether `M` is the mean over the time of each point, and not the value at its end."""
    patterns: dict[str, Floats] = field(default_factory=dict)
    """The grids "field_pattern" and "angle_pattern", as far as they are given."""

    def set_patterns(self, mm: Magnets, **given: Any) -> None:
        """Checks and copies those that are not None. They are 0 where a cell has no number."""
        present = model_of(mm).geometry.present
        for name, value in given.items():
            if value is None:
                continue
            if self.B is None:
                raise TypeError(f"{name} is for protocols that set the field")
            if name == "angle_pattern" and not mm.in_plane:
                raise ValueError(
                    "out of plane the field is upright, so angle_pattern has no meaning; a "
                    "negative field_pattern reverses it"
                )
            values = checks.per_magnet(name, checks.grid(name, value, present.shape), present)
            self.patterns[name] = np.full(present.shape, values)
            if name == "field_pattern":
                checks.number(f"B times {name}", np.abs(self.B).max() * np.abs(values).max())

    def local_field(self, B: float, angle: float) -> tuple[Any, Any]:
        """The magnitude [T] and the angle [rad] at the magnets, as numbers or grids."""
        return (
            B * self.patterns.get("field_pattern", 1.0),
            angle + self.patterns.get("angle_pattern", 0.0),
        )

    def conditions(self) -> dict[str, Floats]:
        return {
            name: values
            for name in ("B", "angle", "T", "moment_scale")
            if (values := getattr(self, name)) is not None
        }

    @contextlib.contextmanager
    def applied_to(self, mm: Magnets) -> Iterator[Conditions]:
        """Scaled moments and barriers are put back afterwards."""
        model = model_of(mm)

        def moments_and_barriers() -> list[Any]:
            return [model.handle.everywhere(name) for name in ("moment", "E_B")]

        unscaled, scaled = moments_and_barriers(), list[Any]()

        def apply(point: int) -> None:
            if self.B is not None and self.angle is not None:
                local = self.local_field(self.B[point], self.angle[point])
                model.terms.ensure(ZeemanEnergy).set_field(*local)
            if self.T is not None:
                model.handle.drive("T", self.T[point])
            if self.moment_scale is not None:
                scale = float(self.moment_scale[point])
                model.handle.scale_moments(unscaled[0], unscaled[1], scale)
                scaled[:] = moments_and_barriers()

        def check() -> None:
            if scaled and not all(map(np.array_equal, scaled, moments_and_barriers())):
                raise ValueError(
                    "an observable has changed the moments or barriers, which moment_scale would "
                    "overwrite; change them between two protocols"
                )

        try:
            yield Conditions(apply, check)
        finally:
            if self.moment_scale is not None:
                model.handle.scale_moments(unscaled[0], unscaled[1], 1.0)


def per_point(name: str, value: Any, points: int, sign: checks.Sign = "any") -> Floats:
    values = checks.series(name, value, sign)
    if len(values) not in (1, points):
        raise ValueError(f"{name} needs one value or {points}, got {len(values)}")
    return np.resize(values, points)


def scales_at(
    T: Floats | None, moment_scale: MomentScale, sign: checks.Sign = "non-negative"
) -> Floats:
    if T is None:
        raise TypeError("moment_scale is for protocols that set the temperature")
    if not callable(moment_scale):
        raise TypeError(f"moment_scale must be a function of T, got {moment_scale!r:.60}")
    distinct, which = np.unique(T, return_inverse=True)
    scales = [
        checks.number(f"moment_scale({one:g})", moment_scale(one), sign)
        for one in distinct.tolist()
    ]
    if max(scales) > _LARGEST_SCALE:
        raise ValueError(
            f"moment_scale gives {max(scales):g}; it is a factor on the present moments, "
            "such as Ms(T)/Ms(300 K)"
        )
    return np.array(scales)[which]


def present_angle(mm: Magnets | Ensemble, name: str = "angle") -> float:
    """The angle or the tilt of the applied field, if it has a single one."""
    term = model_of(template_of(mm)).terms.of_kind(ZeemanEnergy)
    value = 0.0 if term is None else settings_of(term)[name]
    if np.ndim(value):
        raise TypeError(
            f"the {name} of the present field is a grid and not a number; give the protocol its "
            f"{name}="
        )
    return checks.number(f"the {name} of the present field", value)


def field_schedule(mm: Magnets | Ensemble, points: int, B: Any, angle: Any) -> Schedule:
    angle = present_angle(mm) if angle is None else angle
    return Schedule(points, per_point("B", B, points), per_point("angle", angle, points))


def checked_points(name: str, value: Any, least: int = 1, times: int = 1) -> int:
    points = checks.count(name, value, least) * times
    core.require_memory(200.0 * points, f"a protocol of {points} points")
    return points
