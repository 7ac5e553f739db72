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
    import xarray as xr
    from matplotlib.figure import Figure


class Sweep:
    """A grid of parameters with an experiment at each point.

    Subclass it and write `create_experiment`, then pass an instance to `sweeps.run`, which runs it
    on all cores. `process_single` and `load_results` serve a job array that runs one point per job.
    For anything but an `Experiment`, give `sweeps.run` a plain function instead.

    `len(sweep)` is the number of points, or iterations. Iterating gives `get_iteration` of each.

    Parameters
    ----------
    groups : iterable of tuple of str, optional
        Parameters that move together along one axis, as in `[("a", "b")]`. They need equally many
        values.
    names : mapping of str to str, optional
        Labels for parameters and results, in plots and in the Dataset.
    units : mapping of str to str, optional
        Their units, likewise.
    **parameters
        Iterables span the grid, with the last axis fastest. Other values are constants, as are
        strings, dicts and an `Ensemble`.

    Examples
    --------
    >>> class Fields(hotspice.experiments.Sweep):
    ...     def create_experiment(self, params):
    ...         mm = hotspice.ASI.OOP_Square(1e-6, params["size"], E_B=1e-19)
    ...         bits = hotspice.io.RandomBinaryDatastream()
    ...         inputter = hotspice.io.OOPSquareChessStepsInputter(bits, params["B"])
    ...         reader = hotspice.io.OOPSquareChessOutputReader(2, 2)
    ...         return hotspice.experiments.KernelQualityExperiment(inputter, reader, mm)
    >>> sweep = Fields(B=[1e-4, 2e-4, 3e-4], size=6, units={"B": "T"})
    >>> len(sweep), sweep.constants
    (3, {'size': 6})
    >>> results = hotspice.sweeps.run(sweep, run_kwargs={"input_length": 5}, seed=1, workers=1)
    >>> results["K"].dims
    ('B', 'repeat')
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
        """The values of each swept parameter, by name. Read-only."""
        return self._grid.variables

    @property
    def constants(self) -> dict[str, Any]:
        """The parameters that are not swept, by name. Read-only."""
        return self._grid.constants

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """The names of the parameters along each axis of the grid. Read-only."""
        return self._grid.axes

    def create_experiment(self, params: dict[str, Any]) -> Experiment:
        """Builds the experiment for one point, without running it. A subclass must implement this.

        Parameters
        ----------
        params : dict
            The constants, and one value of each variable, by name.

        Returns
        -------
        Experiment
            With a simulation of its own.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement create_experiment()")

    def __len__(self) -> int:
        return len(self._grid)

    def __iter__(self) -> Iterator[tuple[dict[str, Any], Experiment]]:
        return map(self.get_iteration, range(len(self)))

    def get_iteration(self, i: int) -> tuple[dict[str, Any], Experiment]:
        """Builds the experiment for a point, given by its number.

        Parameters
        ----------
        i : int
            From 0 to `len(sweep) - 1`.

        Returns
        -------
        variables : dict
            The value of each swept parameter.
        experiment : Experiment
            Not yet run.
        """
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
        """Runs one point in this process, and can save its record for `load_results`.

        Unlike `sweeps.run`, it does not seed the point.

        Parameters
        ----------
        i : int
            The point, from 0 to `len(sweep) - 1`.
        run_kwargs : mapping, optional
            Keywords for the experiment's `run`.
        save_dir : str or os.PathLike, optional
            The folder for the record, which is named as in "iteration_000012.json". It replaces an
            earlier record of this point, and refuses to replace one of another sweep.

        Returns
        -------
        Experiment
            After its `run`.
        """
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
        """Scores the records that `process_single` saved.

        Parameters
        ----------
        dir : str or os.PathLike
            Their folder. Points may be missing, but records of another sweep are refused.
        **metric_kwargs
            Keywords for each experiment's `calculate_all`.

        Returns
        -------
        utils.Data
            Its `df` has a row per record, with the column "iteration", the variables, and the
            experiment's `results`. Its `constants` are the sweep's.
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
        results: xr.Dataset | Data | PathLike,
        metrics: Iterable[str] | str | None = None,
        param_x: str | None = None,
        param_y: str | None = None,
    ) -> Figure:
        """Shows a heat map of each result over two parameters, or lines over one.

        Repeats and other parameters are averaged, as in `plottools.show_sweep`.

        Parameters
        ----------
        results : xarray.Dataset or utils.Data or str or os.PathLike
            What `sweeps.run` or `load_results` returned, a file in which the latter was saved, or a
            folder of `process_single`.
        metrics : str or iterable of str, optional
            The results to show. By default, all that are one number per point.
        param_x, param_y : str, optional
            The parameters along the axes, by default the first two.

        Returns
        -------
        matplotlib.figure.Figure
            With a panel per result.
        """
        from ..plottools import show_sweep

        found: Any = results
        if not hasattr(found, "data_vars"):
            if not isinstance(found, Data):
                found = self.load_results(found) if Path(found).is_dir() else Data.load(found)
            points: list[dict[str, Any]] = [{} for _ in range(len(self))]
            for row in found.df.drop(columns=list(self.variables)).to_dict("records"):
                points[row.pop("iteration")] = row
            found = labelled(self, dataset_of(self._grid, points, frame_of(self._grid, 1)))
        return show_sweep(found, metrics, param_x, param_y)


def grid_of(sweep: Sweep) -> ParameterGrid:
    return sweep._grid


def labelled(sweep: Sweep, dataset: Any) -> Any:
    for attribute, labels in (("long_name", sweep.names), ("units", sweep.units)):
        for name in labels.keys() & dataset.variables.keys():
            if labels[name] is not None:
                dataset[name].attrs[attribute] = labels[name]
    return dataset
