"""What every simulation of the layer has, on a grid or not."""

from __future__ import annotations

from typing import Any

from .. import _magnets
from .._base.checks import Bools
from .._geometry.lattice import Lattice
from .._model import members
from .._model.params import settings_of
from .._model.setup import checked_params
from ._params import SimParams


class History(members.History):
    def entry(self, mm: _magnets.Magnets, **given: Any) -> None:
        """Stores the present values, or those given. The switches stand in for a time of 0."""
        for values, name in (
            (self.E, "E_tot"),
            (self.T, "T_avg"),
            (self.t, "t"),
            (self.m, "m_avg"),
        ):
            if (value := given.get(name)) is None:
                value = (mm.t or mm.switches) if name == "t" else getattr(mm, name)
            values.append(float(value))


class WithSettings(_magnets.Magnets):
    """`params` and `history` are Hotspice's."""

    history: History

    def _set_up(
        self, lattice: Lattice, keywords: dict[str, Any], present: Bools | None = None
    ) -> None:
        params = SimParams() if keywords.get("params") is None else keywords["params"]
        super()._set_up(lattice, keywords | {"params": params}, present)
        adopt_settings(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        adopt_settings(self)

    @property
    def params(self) -> Any:
        return self._model.runs.params

    @params.setter
    def params(self, value: Any) -> None:
        if not isinstance(value, SimParams):
            value = SimParams(**settings_of(checked_params(value)))
        self._model.runs.params = value

    def history_save(
        self, *, E_tot: Any = None, t: Any = None, T_avg: Any = None, m_avg: Any = None
    ) -> None:
        self.history.entry(self, E_tot=E_tot, t=t, T_avg=T_avg, m_avg=m_avg)


def adopt_settings(mm: WithSettings) -> None:
    mm.params, mm.history = mm.params, History(**vars(mm.history))
