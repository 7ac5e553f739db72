"""Subclasses that replace a part of Hotspice's Python loop, which here runs in the engine."""

from __future__ import annotations

import warnings
from typing import Any

from .._model.diagnostics import MCSTEPS_MAX, T_MAX

_NEVER_CALLED = {"_update_Néel", "_update_Metropolis", "_update_Wolff"}
_NEVER_CALLED |= {"E_barrier", "switch_energy", "select"}


def honour_overrides(cls: Any) -> None:
    """Makes `progress()` call a subclass's `update`, and warns of overrides that never run."""
    for name in vars(cls).keys() & _NEVER_CALLED:
        warnings.warn(
            f"the engine never calls {cls.__name__}.{name}, so it cannot change the dynamics; "
            "override update(), or add an Energy of your own",
            stacklevel=3,
        )
    if "update" not in vars(cls) or "progress" in vars(cls):
        return
    inherited = cls.progress

    def progress(
        mm: Any,
        t_max: float = T_MAX,
        MCsteps_max: float = MCSTEPS_MAX,
        stepwise: bool = False,
        **kwargs: Any,
    ) -> Any:
        steps = inherited(mm, t_max, MCsteps_max, True, **kwargs)
        try:
            while not stepwise:
                next(steps)
        except StopIteration as end:
            return end.value
        return steps

    cls.progress = progress
