"""Hotspice's tables of results."""

from __future__ import annotations

import getpass
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ... import utils
from ..._base import checks
from ..._base.files import PathLike, file_name
from ...utils._data import data_from, unused_path
from .. import config
from .._docs import like
from ._text import as_json, human_sort, log


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return ""


def _repeated(value: Any, index: Any) -> Any:
    import pandas as pd

    return pd.Series([value] * len(index), index=index)


@like(utils.Data)
class Data(utils.Data):
    """A table of results with its constants and metadata, as `hotspice_core.utils.Data`.

    Here `data[name]` gives a column, or a constant once per row.

    Parameters
    ----------
    metadata : mapping, optional
        Any notes, by name. `get_simulation_metadata` adds the usual ones.
    compact : bool, default True
        Whether to call `compactify`.
    """

    def __init__(
        self,
        df: Any,
        constants: Mapping[str, Any] | None = None,
        metadata: Mapping[str, Any] | None = None,
        compact: bool = True,
    ) -> None:
        super().__init__(df, constants, self.get_simulation_metadata(dict(metadata or {})))
        if compact:
            self.compactify()

    @staticmethod
    def get_simulation_metadata(
        basic_metadata_dict: dict[str, Any] | None = None, ignore_keys: Iterable[str] = ()
    ) -> dict[str, Any]:
        """Adds the usual entries to a dict of metadata, where it lacks them.

        They are "description", "author", "hotspice_config", "datetime", "creator" and "simulator".

        Parameters
        ----------
        basic_metadata_dict : dict, optional
            Changed in place. By default a new one.
        ignore_keys : iterable of str, default ()
            Entries not to add.

        Returns
        -------
        dict
            The metadata.
        """
        metadata = {} if basic_metadata_dict is None else basic_metadata_dict
        usual = {"description": "", "author": _login(), "hotspice_config": config.get_dict()}
        for name, value in (usual | utils.Data({}).metadata).items():
            if name not in ignore_keys:
                metadata.setdefault(name, value)
        return metadata

    def compactify(self) -> None:
        """Moves columns with the same number in every row into `constants`.

        A constant that has the name of a column is dropped first.
        """
        for name in self.df.columns:
            self.constants.pop(name, None)
        single = [
            name
            for name, column in self.df.items()
            if column.dtype.kind in "biufc" and column.nunique(dropna=False) == 1
        ]
        self.constants |= {name: self.df[name].tolist()[0] for name in single}
        self.df = self.df.drop(columns=single)

    def __getitem__(self, name: str) -> Any:
        """A column, or a constant once per row."""
        if name in self.df.columns:
            return self.df[name]
        if name not in self.constants:
            raise checks.unknown(
                "column or constant", name, map(str, [*self.df.columns, *self.constants])
            )
        return _repeated(self.constants[name], self.df.index).rename(name)

    def mimic(self, df: Any) -> Data:
        """Gives another table these constants and metadata.

        Parameters
        ----------
        df : pandas.DataFrame
            The other table.

        Returns
        -------
        Data
            A new one, compacted.
        """
        return Data(df, self.constants, self.metadata)

    def __str__(self) -> str:
        about = (
            f"{name}: {self.metadata.get(name, '')}"
            for name in ("author", "datetime", "description")
        )
        constants = (f"  {name} = {value}" for name, value in self.constants.items())
        return "\n".join([*about, "constants:", *constants, str(self.df)])

    def save(
        self, dir: PathLike | None = None, name: str | None = None, *, timestamp: Any = True
    ) -> str:
        """Writes the table to `<dir>/<name>_<timestamp>.json`.

        Parameters
        ----------
        dir : str or os.PathLike, optional
            The folder, by default "hotspice_results".
        name : str, optional
            By default "hotspice_simulation". It may lead into a folder that exists within `dir`.
        timestamp : bool or str, default True
            True adds the "datetime" of the metadata, and never replaces a file. A string is added
            in its place, and False adds nothing.

        Returns
        -------
        str
            The absolute path of the file.
        """
        stem = (name or "hotspice_simulation").removesuffix(".json")
        if timestamp:
            stem += (
                f"_{timestamp if isinstance(timestamp, str) else self.metadata.get('datetime', '')}"
            )
        # Hotspice joins the name to the folder, so a name may lead into a folder that exists.
        dir = Path("hotspice_results" if dir is None else dir)
        if (dir / stem).parent.is_dir():
            dir, stem = (dir / stem).parent, Path(stem).name
        if timestamp is True:
            stem = unused_path(dir, file_name(stem), ".json").stem
        df = self.df.copy()
        for column in df.columns[df.dtypes == np.dtype(object)]:
            df[column] = df[column].map(as_json)
        plain = utils.Data(df, as_json(self.constants), as_json(self.metadata))
        return os.path.abspath(plain.save(dir, stem, timestamp=False))

    @staticmethod
    def load(JSON: Any = None, *, path: Any = None) -> Data:
        """Reads a table that `save` or Hotspice wrote.

        Parameters
        ----------
        JSON : str or os.PathLike or dict or Data, optional
            A file, its text, or its parsed content. A `Data` is passed through.
        path : str or os.PathLike, optional
            The main package's name for `JSON`. Give one of the two.

        Returns
        -------
        Data
            As it was saved, and not compacted again.
        """
        source = path if JSON is None else JSON
        if (
            isinstance(source, str)
            and source.lstrip().startswith("{")
            and not os.path.exists(source)
        ):
            source = json.loads(source)
        if isinstance(source, Mapping):
            source = data_from(dict(source), "the JSON given")
        if not isinstance(source, utils.Data):
            source = utils.Data.load(source)
        if isinstance(source, Data):
            return source
        data = Data(source.df, source.constants, compact=False)
        data.metadata = source.metadata
        return data

    @staticmethod
    def load_collection(collection: Any, verbose: bool = False) -> Data:
        """Joins several tables into one. Constants that differ between them become columns.

        Parameters
        ----------
        collection : str or os.PathLike or iterable
            A folder of JSON files, or a list of anything that `load` takes.
        verbose : bool, default False
            Whether to print how many there are.

        Returns
        -------
        Data
            All their rows, with the metadata of the last.
        """
        if isinstance(collection, str | os.PathLike):
            collection = sorted(Path(collection).glob("*.json"), key=human_sort)
        parts = [Data.load(item) for item in collection]
        if not parts:
            raise ValueError("the collection holds no data")
        if verbose:
            log(f"joining {len(parts)} tables")
        texts = [
            {name: json.dumps(as_json(v)) for name, v in part.constants.items()} for part in parts
        ]
        shared = {
            name
            for name, text in texts[0].items()
            if all(other.get(name) == text for other in texts)
        }
        tables = [
            part.df.assign(
                **{
                    k: _repeated(v, part.df.index)
                    for k, v in part.constants.items()
                    if k not in shared
                }
            )
            for part in parts
        ]
        import pandas as pd

        joined = pd.concat(tables, ignore_index=True)
        return Data(
            joined, {k: v for k, v in parts[0].constants.items() if k in shared}, parts[-1].metadata
        )
