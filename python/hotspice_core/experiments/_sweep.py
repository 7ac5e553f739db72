"""Hotspice's way to sweep an experiment. `sweeps.run` runs one in parallel."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.files import PathLike
from .._base.parameter_grid import ParameterGrid
from .._base.plain import plain, without_addresses
from .._results.grids import dataset_of, frame_of
from .._results.unfinished import whole_results_only
from ..utils import Data, full_obj_name
from ._base import Experiment

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep:
    """Subclass this and implement `create_experiment(params)`.

    Iterable `parameters` span a grid, and those in one of the `groups` move together. `names` and
    `units` label them in plots.
    """

    def __init__(
        self,
        groups: Iterable[Iterable[str]] | None = None,
        names: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        **parameters: Any,
    ) -> None:
        self._grid = ParameterGrid(parameters, groups)
        self.names, self.units = dict(names or {}), dict(units or {})

    @property
    def variables(self) -> dict[str, tuple[Any, ...]]:
        return self._grid.variables

    @property
    def constants(self) -> dict[str, Any]:
        return self._grid.constants

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """The parameters along each axis of the grid."""
        return self._grid.axes

    def create_experiment(self, params: dict[str, Any]) -> Experiment:
        """Override to build the experiment for one set of variables and constants."""
        raise NotImplementedError(f"{type(self).__name__} must implement create_experiment()")

    def __len__(self) -> int:
        return len(self._grid)

    def __iter__(self) -> Iterator[tuple[dict[str, Any], Experiment]]:
        return map(self.get_iteration, range(len(self)))

    def get_iteration(self, i: int) -> tuple[dict[str, Any], Experiment]:
        variables = self._grid.point(i)
        with whole_results_only():
            return variables, self.create_experiment(self.constants | variables)

    def _identity(self, i: int) -> dict[str, Any]:
        return {
            "sweep": type(self).__name__,
            "parameters": plain(self.constants | self._grid.point(i)),
        }

    def _saved(self, i: int, path: Path) -> Data:
        data = Data.load(path)
        if not 0 <= i < len(self) or any(
            without_addresses(json.dumps(data.metadata.get(key))) != json.dumps(value)
            for key, value in self._identity(i).items()
        ):
            raise ValueError(f"{path} belongs to a different sweep; use another folder")
        return data

    def process_single(
        self, i: int, run_kwargs: Mapping[str, Any] | None = None, save_dir: PathLike | None = None
    ) -> Experiment:
        """Runs iteration `i`, saves its record in `save_dir` if given, and returns it."""
        variables, experiment = self.get_iteration(i)
        name = f"iteration_{i:06d}"
        if save_dir is not None:
            identity = self._identity(i)  # Refuses what a file cannot hold before the run.
            if (path := Path(save_dir) / f"{name}.json").exists():
                self._saved(i, path)
        with whole_results_only():
            experiment.run(**(run_kwargs or {}))
        if save_dir is not None:
            metadata = identity | {"experiment": full_obj_name(experiment)}
            Data(experiment.to_dataframe(), self.constants | variables, metadata).save(
                save_dir, name, timestamp=False
            )
        return experiment

    def load_results(self, dir: PathLike, **metric_kwargs: Any) -> Data:
        """The metrics of each iteration that `process_single` saved, one row each, with its
        variables.
        """
        rows = {}
        for path in sorted(Path(dir).glob("iteration_[0-9]*.json")):
            i = int(path.stem.split("_")[1])
            record = self._saved(i, path).df
            variables, experiment = self.get_iteration(i)
            experiment.load_dataframe(record)
            experiment.calculate_all(**metric_kwargs)
            rows[i] = {"iteration": i} | variables | experiment.results
        if not rows:
            raise FileNotFoundError(f"{dir} holds no iterations; save some with process_single()")
        import pandas as pd

        return Data(
            pd.DataFrame(list(rows.values())),
            self.constants,
        )

    def plot(
        self,
        results: Any,
        metrics: Iterable[str] | str | None = None,
        param_x: str | None = None,
        param_y: str | None = None,
    ) -> Figure:
        """Heat maps of `results`: a folder, what `load_results` returns, or a Dataset from
        `sweeps.run`.
        """
        from ..plottools import show_sweep

        if not hasattr(results, "data_vars"):
            if not isinstance(results, Data):
                results = (
                    self.load_results(results) if Path(results).is_dir() else Data.load(results)
                )
            points: list[dict[str, Any]] = [{} for _ in range(len(self))]
            for row in results.df.drop(columns=list(self.variables)).to_dict("records"):
                points[row.pop("iteration")] = row
            results = labelled(self, dataset_of(self._grid, points, frame_of(self._grid, 1)))
        return show_sweep(results, metrics, param_x, param_y)


def grid_of(sweep: Sweep) -> ParameterGrid:
    return sweep._grid


def labelled(sweep: Sweep, dataset: Any) -> Any:
    for attribute, labels in (("long_name", sweep.names), ("units", sweep.units)):
        for name in labels.keys() & dataset.variables.keys():
            if labels[name] is not None:
                dataset[name].attrs[attribute] = labels[name]
    return dataset
