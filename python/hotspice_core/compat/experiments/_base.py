from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ... import experiments as ours
from .._docs import like


@dataclass
class SweepMetricPlotparams:
    """How `Sweep.plot` shows one metric. It is a dataclass, with these parameters as its fields.

    Parameters
    ----------
    full_name : str
        The title of the panel.
    data_extractor : callable
        Takes the summary, a `utils.Data`, and returns the metric for each row.
    min_value, max_value : float or callable, optional
        The ends of the colour scale, or functions of the summary that give them.
    contours : list of callable, default empty
        Functions like `data_extractor`. A line is drawn where the metric equals each.
    is_integer : bool, default False
        Whether the colour bar has ticks at whole numbers only.
    lower_is_better : bool, default False
        Whether to reverse the colours.
    omit_if_constant : bool, default False
        Whether to leave the panel out if the metric is the same everywhere.
    """

    full_name: str
    data_extractor: Callable[[Any], Any]
    min_value: Any = None
    max_value: Any = None
    contours: list[Any] = field(default_factory=list)
    is_integer: bool = False
    lower_is_better: bool = False
    omit_if_constant: bool = False


@like(ours.Experiment)
class Experiment(ours.Experiment):
    """Base of all experiments: `hotspice_core.experiments.Experiment`, with `get_plot_metrics`."""

    @staticmethod
    def get_plot_metrics() -> dict[str, SweepMetricPlotparams]:
        """Override this to choose what `Sweep.plot` shows.

        Returns
        -------
        dict of str to SweepMetricPlotparams
            A panel for each name. If empty, as here, every result that is a number is shown.
        """
        return {}
