from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ... import experiments as ours
from ..._base import checks
from ..._base.files import PathLike
from ..._base.parameter_grid import ParameterGrid, sized
from ..._base.progress import progress_bar
from .._docs import like
from ..utils import Data, human_sort
from ..utils._text import as_json


def _same(stored: Any, value: Any) -> bool:
    stored, value = as_json(stored), as_json(value)
    try:
        first, second = checks.real_array("stored", stored), checks.real_array("value", value)
    except (TypeError, ValueError):
        return bool(stored == value)
    return first.shape == second.shape and np.allclose(
        first, second, rtol=1e-5, atol=0, equal_nan=True
    )


def _values(name: str, x: Any) -> tuple[Any, ...]:
    single = (
        isinstance(x, str | bytes | Mapping)
        or not isinstance(x, Iterable)
        or getattr(x, "ndim", 1) == 0
    )
    return (x,) if single else tuple(sized(name, x))


def _label(value: Any, values: Sequence[Any]) -> Any:
    """Objects that JSON would store alike are told apart by their name or their place."""
    if not isinstance(stored := as_json(value), str) or isinstance(value, str):
        return value
    place = next(place for place, other in enumerate(values) if other is value)
    alike = any(other is not value and as_json(other) == stored for other in values)
    return getattr(value, "name", f"{stored} {place}") if alike else value


@like(ours.Sweep)
class Sweep(ours.Sweep):
    """A grid of parameters with an experiment at each point: write `create_experiment`.

    It is `hotspice_core.experiments.Sweep` with Hotspice's order of iterations, files and plots.
    `utils.ParallelJobs` runs a script that defines one, and `hotspice_core.sweeps.run` takes it
    too.

    Parameters
    ----------
    **parameters
        Iterables span the grid. Here one with a single value is a constant, and the axes of the
        `groups` come first. The last axis runs fastest.

    Attributes
    ----------
    parameters : dict of str to tuple
        The values of every parameter, constants included.
    """

    def __init__(
        self,
        groups: Iterable[Iterable[str]] | None = None,
        names: Mapping[str, str] | None = None,
        units: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> None:
        self.parameters = {name: _values(name, value) for name, value in parameters.items()}
        swept = [name for name, values in self.parameters.items() if len(values) != 1]
        listed = ([group] if isinstance(group, str) else group for group in groups or ())
        kept = [
            members for group in listed if (members := [name for name in group if name in swept])
        ]
        order = [*(name for group in kept for name in group), *swept]
        self._grid = ParameterGrid({name: self.parameters[name] for name in order}, kept)
        self._grid.constants = {
            k: values[0] for k, values in self.parameters.items() if k not in swept
        }
        self.names = {name: name for name in parameters} | dict(names or {})
        self.units = dict.fromkeys(parameters) | dict(units or {})  # type: ignore[assignment]

    @staticmethod
    def variable(x: Any) -> tuple[Any, ...]:
        """The values that a parameter stands for.

        Parameters
        ----------
        x : object
            An iterable of values, or one value. A string or a dict is one value.

        Returns
        -------
        tuple
            The values.
        """
        return _values("x", x)

    @property
    def groups(self) -> Any:
        """The names of the parameters along each axis, here as a tuple of tuples. Read-only."""
        return tuple(self._grid.axes)

    @cached_property
    def info(self) -> str:
        """A description for the saved files, by default the subclass's docstring. It can be set."""
        return inspect.cleandoc(type(self).__doc__ or "")

    def get_iteration_vars(self, i: int) -> dict[str, Any]:
        """The variables of an iteration, without building its experiment.

        Parameters
        ----------
        i : int
            From 0 to `len(sweep) - 1`.

        Returns
        -------
        dict
            The value of each swept parameter.
        """
        return self._grid.point(i)

    @cached_property
    def _classes(self) -> dict[str, Any]:
        example = self.get_iteration(0)[1]
        parts = {
            "experiment": example,
            "ASI_type": example.mm,
            "datastream": getattr(example.inputter, "datastream", None),
            "inputter": example.inputter,
            "outputreader": example.outputreader,
        }
        return {name: type(part) for name, part in parts.items()}

    def as_metadata_dict(self) -> dict[str, Any]:
        """Describes the sweep for a saved file. It builds the first experiment, to name its parts.

        Returns
        -------
        dict
            "type", "info", "groups", "system" (the classes in use), "parameters", and "paramnames"
            (the label and the unit of each).
        """
        return {
            "type": type(self).__name__,
            "info": self.info,
            "groups": self.groups,
            "system": {k: kind.__name__ for k, kind in self._classes.items() if k != "experiment"},
            "parameters": self.parameters,
            "paramnames": {name: (self.names[name], self.units[name]) for name in self.parameters},
        }

    def process_single(
        self, iteration: int, run_kwargs: Mapping[str, Any] | None = None, save_dir: Any = False
    ) -> Any:
        """Runs one iteration in this process, and can save its record for `load_results`.

        Parameters
        ----------
        iteration : int
            From 0 to `len(sweep) - 1`.
        run_kwargs : mapping, optional
            Keywords for the experiment's `run`.
        save_dir : str or os.PathLike or bool, default False
            The folder for the record, `<iteration>_<timestamp>.json`. True means
            "hotspice_results", and False saves nothing.

        Returns
        -------
        Experiment
            After its `run`.
        """
        variables, experiment = self.get_iteration(iteration)
        if save_dir:
            metadata: dict[str, Any] = {"description": self.info, "sweep": self.as_metadata_dict()}
            metadata["iteration"] = int(iteration)
        experiment.run(**run_kwargs or {})
        if save_dir:
            constants = {"E_B": experiment.mm.E_B, "_experiment_run_kwargs": dict(run_kwargs or {})}
            data = Data(experiment.to_dataframe(), constants | self.constants | variables, metadata)
            data.save(
                None if save_dir is True else save_dir,
                str(iteration).zfill(len(str(len(self) - 1))),
            )
        return experiment

    def _iterations_of(self, constants: Mapping[str, Any]) -> list[int]:
        """The iterations whose variables have the values in `constants`."""
        numbers = [0]
        for group, size in zip(self.groups, self._grid.shape, strict=True):
            places = [
                place
                for place in range(size)
                if all(
                    name in constants and _same(constants[name], self.variables[name][place])
                    for name in group
                )
            ]
            exact = [
                p
                for p in places
                if all(as_json(constants[k]) == as_json(self.variables[k][p]) for k in group)
            ]
            numbers = [number * size + place for number in numbers for place in exact or places]
        return numbers

    def load_results(
        self, dir: PathLike, save: bool = True, verbose: bool = True, return_savepath: bool = False
    ) -> Any:
        """Scores the records in a folder, and gathers the results in one summary.

        Files of other points are skipped. It warns of unreadable files and of missing iterations.

        Parameters
        ----------
        dir : str or os.PathLike
            The folder in which `process_single` saved them.
        save : bool, default True
            Whether to write the summary to `<dir>.json`.
        verbose : bool, default True
            Whether a long job shows a progress bar.
        return_savepath : bool, default False
            With `save`, whether to return the path in place of the summary.

        Returns
        -------
        utils.Data or str
            A row of variables and results for each record; or the path.
        """
        paths = sorted(Path(dir).glob("*.json"), key=human_sort)
        rows, missing, last = [], set(range(len(self))), None
        with progress_bar(len(paths), "file", verbose) as bar:
            for path in paths:
                bar.update()
                try:
                    data = Data.load(path)
                except ValueError as error:
                    warnings.warn(f"skipping a file: {error}", stacklevel=2)
                    continue
                if numbers := self._iterations_of(data.constants):
                    if data.metadata.get("iteration") in numbers:
                        numbers = [data.metadata["iteration"]]
                    variables, experiment = self.get_iteration(numbers[0])
                    experiment.load_dataframe(data.df)
                    experiment.calculate_all()
                    labels = {k: _label(value, self.variables[k]) for k, value in variables.items()}
                    rows.append(labels | experiment.results)
                    missing, last = missing - set(numbers), data
        if last is None:
            raise FileNotFoundError(f"{dir} holds no iteration of this sweep")
        if missing:
            warnings.warn(
                f"{len(missing)} iterations are missing from {dir}: {sorted(missing)[:20]}",
                stacklevel=2,
            )
        import pandas as pd

        summary = Data(
            pd.DataFrame(rows),
            last.constants,
            last.metadata,
        )
        if not save:
            return summary
        folder = Path(os.path.abspath(dir))
        saved = summary.save(folder.parent, f"{folder.name}.json", timestamp=False)
        return saved if return_savepath else summary

    def plot(
        self,
        summary_files: Any,
        param_x: str | None = None,
        param_y: str | None = None,
        *args: Any,
        **keywords: Any,
    ) -> Any:
        """Shows a heat map of each metric over two parameters, averaged over any others.

        Parameters
        ----------
        summary_files : str or os.PathLike or utils.Data or list or xarray.Dataset
            A summary from `load_results` or its file; or a list or a folder of them, to average. A
            Dataset from `hotspice_core.sweeps.run` is drawn as in the main package, and then only
            `metrics` counts among the other parameters.
        param_x, param_y : str, optional
            The parameters along the axes, by default the first two.
        *args, **keywords
            The other parameters, in the order below.

        Returns
        -------
        matplotlib.figure.Figure
            With a panel per metric.

        Other Parameters
        ----------------
        unit_x, unit_y : str, optional
            The units of the axes, in place of the sweep's `units`.
        transform_x, transform_y : callable, optional
            Applied to the values along an axis, as to change their unit.
        transform_z : callable or list or dict, optional
            Applied to the metrics: one for all, or one for each.
        name_x, name_y : str, optional
            The labels of the axes, in place of the sweep's `names`.
        names_z : str or list or dict, optional
            The labels of the colour bars.
        logarithmic_vars : list of str, optional
            The parameters that get a logarithmic axis, by default "frequency".
        colormap : str or matplotlib.colors.Colormap, optional
            By default "viridis".
        title : str, optional
            Of the whole figure.
        show_vertical_grid : bool, default False
            Whether to draw grid lines at the ticks of x.
        save : bool, default True
            Whether to write a PDF, a PNG and an SVG beside the summary, if that is a file.
        plot : bool, default True
            Whether to show the figure.
        metrics : str or list of str or dict of str to SweepMetricPlotparams, optional
            What to show, by default the experiment's `get_plot_metrics`.
        dpi : float, default 600
            Of the saved pictures.
        fig_width, fig_height : float, optional
            The size of the figure [inch].
        """
        if hasattr(summary_files, "data_vars"):  # From sweeps.run.
            return super().plot(summary_files, keywords.get("metrics"), param_x, param_y)
        from ._sweep_plot import plot_summaries  # It needs matplotlib.

        offered: Any = getattr(self._classes["experiment"], "get_plot_metrics", dict)()
        return plot_summaries(self, offered, summary_files, param_x, param_y, *args, **keywords)
