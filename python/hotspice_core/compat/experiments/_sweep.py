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


class Sweep(ours.Sweep):
    """An iterable of one value is a constant. The groups come first, and the last runs fastest."""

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
        """The values of a parameter."""
        return _values("x", x)

    @property
    def groups(self) -> Any:
        return tuple(self._grid.axes)

    @cached_property
    def info(self) -> str:
        """A description for the saved files; by default the docstring."""
        return inspect.cleandoc(type(self).__doc__ or "")

    def get_iteration_vars(self, i: int) -> dict[str, Any]:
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
        """Runs one iteration, saves its record in `save_dir` if given, and returns it."""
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
        """One row of variables and results per file that belongs to this sweep.

        With `save`, it is also written to `<dir>.json`.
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
        """A heat map per metric, of one summary or the mean of several. See `plot_summaries`."""
        if hasattr(summary_files, "data_vars"):  # From sweeps.run.
            return super().plot(summary_files, keywords.get("metrics"), param_x, param_y)
        from ._sweep_plot import plot_summaries  # It needs matplotlib.

        offered: Any = getattr(self._classes["experiment"], "get_plot_metrics", dict)()
        return plot_summaries(self, offered, summary_files, param_x, param_y, *args, **keywords)
