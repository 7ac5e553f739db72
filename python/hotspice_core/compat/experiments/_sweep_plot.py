"""Heat maps of a sweep's summaries."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._base import checks
from ..._base.checks import Floats
from ...plottools._figures import drawable, literal, present
from ..utils import Data, human_sort
from ..utils._text import as_json
from ._base import SweepMetricPlotparams


def _sources(summary_files: Any) -> list[Any]:
    if isinstance(summary_files, str | os.PathLike) and os.path.isdir(summary_files):
        summary_files = sorted(Path(summary_files).glob("*.json"), key=human_sort)
    sources = list(summary_files) if isinstance(summary_files, list | tuple) else [summary_files]
    if not sources:
        raise ValueError("there is no summary to plot; make one with load_results()")
    return sources


class _Axis:
    """One parameter, with the place of each row of the summaries along it."""

    def __init__(
        self, name: str | None, summaries: list[Data], transform: Any, logarithmic: Any
    ) -> None:
        found = [
            as_json(value)
            for data in summaries
            for value in (data[name] if name else [0] * len(data.df))
        ]
        self.numeric = all(isinstance(value, int | float) for value in found)
        self.values, self.places = np.unique(
            found if self.numeric else list(map(str, found)), return_inverse=True
        )
        if self.numeric and transform is not None:
            self.values = np.asarray(transform(self.values))
        self.centres = (
            self.values.astype(float) if self.numeric else np.arange(len(self.values), dtype=float)
        )
        self.logarithmic = name in logarithmic and self.numeric and self.centres.min() > 0

    def edges(self) -> Floats:
        centres = np.log(self.centres) if self.logarithmic else self.centres
        gaps = np.diff(centres) if len(centres) > 1 else np.array([abs(centres[0]) or 1.0])
        edges: Floats = np.append(
            centres[0] - gaps[0] / 2, centres + np.append(gaps, gaps[-1])[: len(centres)] / 2
        )
        return np.exp(edges) if self.logarithmic else edges

    def label(self, axis: Any, name: str | None, unit: str | None) -> None:
        axis.set_label_text(drawable(f"{name or ''}{f' [{unit}]' if unit else ''}"))
        if not self.numeric or name is None:
            axis.set_ticks(
                self.centres[: len(self.centres) * (name is not None)],
                [literal(v) for v in self.values if name],
            )


def _mean_map(extract: Any, summaries: list[Data], x: _Axis, y: _Axis) -> Any:
    values = np.concatenate(
        [np.zeros(len(data.df)) + np.asarray(extract(data), float) for data in summaries]
    )
    sums, counts = np.zeros((2, len(y.values), len(x.values)))
    np.add.at(sums, (y.places, x.places), np.nan_to_num(values))
    np.add.at(counts, (y.places, x.places), ~np.isnan(values))
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)


def _per_metric(given: Any, name: str, place: int) -> Any:
    """One metric's setting, from a single value for all, a list or a dict."""
    if isinstance(given, Mapping):
        return given.get(name)
    if isinstance(given, list | tuple):
        return given[place] if place < len(given) else None
    return given


def _chosen(
    metrics: Any, offered: dict[str, SweepMetricPlotparams], data: Data, swept: Any
) -> dict[str, SweepMetricPlotparams]:
    if isinstance(metrics, Mapping):
        return dict(metrics)
    numbers = [
        name
        for name, column in data.df.items()
        if column.dtype.kind in "biuf" and name not in swept
    ]
    names = [metrics] if isinstance(metrics, str) else list(metrics or offered or numbers)
    return {k: offered.get(k) or SweepMetricPlotparams(k, lambda data, k=k: data[k]) for k in names}  # type: ignore[misc]


def plot_summaries(
    sweep: Any,
    offered: dict[str, SweepMetricPlotparams],
    summary_files: Any,
    param_x: str | None = None,
    param_y: str | None = None,
    unit_x: str | None = None,
    unit_y: str | None = None,
    transform_x: Any = None,
    transform_y: Any = None,
    transform_z: Any = None,
    name_x: str | None = None,
    name_y: str | None = None,
    names_z: Any = None,
    logarithmic_vars: Any = None,
    colormap: Any = None,
    title: str | None = None,
    show_vertical_grid: bool = False,
    save: bool = True,
    plot: bool = True,
    metrics: Any = None,
    dpi: float = 600,
    fig_width: float | None = None,
    fig_height: float | None = None,
) -> Figure:
    """Other parameters are averaged over. With `save`, the pictures go beside the summary."""
    sources = _sources(summary_files)
    summaries = [Data.load(source) for source in sources]
    for name in (param_x, param_y):
        if name is not None and name not in sweep.parameters:
            raise checks.unknown("parameter", name, sweep.parameters)
    spare = [group[0] for group in sweep.groups if param_x not in group and param_y not in group]
    param_x, param_y = (name or (spare.pop(0) if spare else None) for name in (param_x, param_y))
    logarithmic = ["frequency"] if logarithmic_vars is None else logarithmic_vars
    x, y = (
        _Axis(param_x, summaries, transform_x, logarithmic),
        _Axis(param_y, summaries, transform_y, logarithmic),
    )
    chosen = _chosen(metrics, offered, summaries[0], sweep.variables)
    maps = {
        name: _mean_map(metric.data_extractor, summaries, x, y) for name, metric in chosen.items()
    }
    shown = [
        k
        for k, values in maps.items()
        if not (chosen[k].omit_if_constant and np.nanmin(values) == np.nanmax(values))
    ]
    if not shown:
        raise ValueError("there is no metric to plot")

    size = fig_width or 3.6 * len(shown), fig_height or 3.2
    figure, axes = plt.subplots(1, len(shown), figsize=size, squeeze=False, layout="constrained")
    for place, (ax, name) in enumerate(zip(axes[0], shown, strict=True)):
        metric, transform = chosen[name], _per_metric(transform_z, name, place) or np.asarray
        limits = [
            None
            if limit is None
            else float(transform(np.max(limit(summaries[0]) if callable(limit) else limit)))
            for limit in (metric.min_value, metric.max_value)
        ]
        if None not in limits:
            limits.sort()  # A transform may reverse them.
        colours = plt.get_cmap(colormap or "viridis")
        values = transform(maps[name])
        mesh = ax.pcolormesh(
            x.edges(),
            y.edges(),
            values,
            vmin=limits[0],
            vmax=limits[1],
            cmap=colours.reversed() if metric.lower_is_better else colours,
            rasterized=True,  # As vectors, the cells show pale lines between them in a PDF.
        )
        bar = figure.colorbar(
            mesh, ax=ax, ticks=MaxNLocator(integer=True) if metric.is_integer else None
        )
        bar.set_label(_per_metric(names_z, name, place) or "")
        for contour in metric.contours if min(values.shape) > 1 else ():
            ax.contour(
                x.centres,
                y.centres,
                maps[name] - _mean_map(contour, summaries, x, y),
                [0],
                colors="white",
            )
        ax.set(
            title=drawable(metric.full_name),
            xscale="log" if x.logarithmic else "linear",
            yscale="log" if y.logarithmic else "linear",
        )
        x.label(ax.xaxis, name_x or sweep.names.get(param_x), unit_x or sweep.units.get(param_x))
        y.label(ax.yaxis, name_y or sweep.names.get(param_y), unit_y or sweep.units.get(param_y))
        ax.xaxis.grid(show_vertical_grid)
    if title:
        figure.suptitle(title)
    if save and isinstance(sources[0], str | os.PathLike):
        stem = Path(sources[0]).stem if len(sources) == 1 else "averaged"
        for suffix in ("pdf", "png", "svg"):
            figure.savefig(Path(sources[0]).with_name(f"{stem}.{suffix}"), dpi=dpi)
    return present(figure, plot)
