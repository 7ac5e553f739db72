"""The parameters that each magnet has for itself, from the table in cpp/physics/parameters.hpp."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base import checks, core


class Parameter(NamedTuple):
    """A row of the table in cpp/physics/parameters.hpp, which explains the fields."""

    place: int
    name: str
    meaning: str
    unit: str
    default: float
    range: Any
    in_empty_cells: bool
    always_stored: bool

    @property
    def doc(self) -> str:
        return f"{self.meaning} [{self.unit}]." if self.unit else f"{self.meaning}."

    def checked(self, value: Any, magnets: checks.Bools) -> Any:
        """`value` as a number or a grid, which is in range wherever there are `magnets`."""
        flag = self.range == "flag"
        value = checks.per_magnet(self.name, value, magnets, "non-negative" if flag else self.range)
        if flag and np.any((value != 0) & (value != 1) & magnets):
            raise ValueError(f"{self.name} must be True or False for each magnet")
        if self.range == "positive" and type(value) is not float:  # A vacancy may be filled.
            return np.where(value > 0, value, value[magnets].max())
        return value

    def shown(self, value: Any, magnets: checks.Bools) -> Any:
        """The grid that users see, from the number or grid that the engine holds."""
        if self.range == "flag":
            return (value != 0) & magnets
        return np.full(magnets.shape, value) if self.in_empty_cells else value * magnets


PARAMETERS = {row[0]: Parameter(place, *row) for place, row in enumerate(core.PARAMETERS)}
