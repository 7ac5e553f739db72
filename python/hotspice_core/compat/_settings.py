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
    """The lists that `Magnets.history_save` adds to, as `mm.history`.

    Parameters
    ----------
    E, T, t, m : list of float, default empty
        The lists to start with.

    Attributes
    ----------
    E : list of float
        The total energy [J].
    T : list of float
        The mean temperature [K].
    t : list of float
        The time [s], or the number of switches where the time was 0.
    m : list of float
        The mean magnetisation, `m_avg`.
    """

    def entry(self, mm: _magnets.Magnets, **given: Any) -> None:
        """Adds one value to each list. The number of switches stands in for a time of 0.

        Parameters
        ----------
        mm : Magnets
            The simulation whose present values are stored.
        **given
            `E_tot` [J], `T_avg` [K], `t` [s] or `m_avg`, to store in place of the present value.
        """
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
        """The settings of the algorithm, as this layer's `SimParams`. It can be set."""
        return self._model.runs.params

    @params.setter
    def params(self, value: Any) -> None:
        if not isinstance(value, SimParams):
            value = SimParams(**settings_of(checked_params(value)))
        self._model.runs.params = value

    def history_save(
        self, *, E_tot: Any = None, t: Any = None, T_avg: Any = None, m_avg: Any = None
    ) -> None:
        """Adds the present values to `history`. The number of switches stands in for a time of 0.

        Parameters
        ----------
        E_tot, t, T_avg, m_avg : float, optional
            An energy [J], a time [s], a temperature [K] or a magnetisation, to store in place of
            the present one.
        """
        self.history.entry(self, E_tot=E_tot, t=t, T_avg=T_avg, m_avg=m_avg)


def adopt_settings(mm: WithSettings) -> None:
    mm.params, mm.history = mm.params, History(**vars(mm.history))
