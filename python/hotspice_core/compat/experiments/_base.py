from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ... import experiments as ours


@dataclass
class SweepMetricPlotparams:
    """How `Sweep.plot` shows a metric. Limits may be functions of the Data, and contours are."""

    full_name: str
    data_extractor: Callable[[Any], Any]
    min_value: Any = None
    max_value: Any = None
    contours: list[Any] = field(default_factory=list)
    is_integer: bool = False
    lower_is_better: bool = False
    omit_if_constant: bool = False


class Experiment(ours.Experiment):
    @staticmethod
    def get_plot_metrics() -> dict[str, SweepMetricPlotparams]:
        """Override to choose what `Sweep.plot` shows; by default, every result that is a number."""
        return {}
