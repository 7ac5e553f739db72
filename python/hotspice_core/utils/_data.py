"""Tables of results in Hotspice's JSON format."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.files import PathLike, check_version, file_name, read_json
from .._base.plain import as_array, write_json
from .._base.version import __version__
from . import _helpers

if TYPE_CHECKING:
    import pandas as pd

_FORMAT = "data file"
_VERSION = 1


class Data:
    """A table of results with its constants and metadata, saved as JSON in Hotspice's format.

    Use it to keep the record of an experiment, from `to_dataframe`, or to read Hotspice's files.

    Parameters
    ----------
    df : pandas.DataFrame
        The table. Its cells may hold arrays.
    constants : mapping, optional
        Values that all rows share, by name.
    metadata : mapping, optional
        Any notes, by name. "datetime", "creator" (the script) and "simulator" are added unless
        given.

    Attributes
    ----------
    df : pandas.DataFrame
        The table.
    constants, metadata : dict
        As above. All three can be set.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"T": [300, 400], "m": [0.9, 0.4]})
    >>> path = hotspice.utils.Data(table, {"a": 1e-6}).save("results", "cooling")
    >>> data = hotspice.utils.Data.load(path)
    >>> data.df["m"].tolist(), data.constants
    ([0.9, 0.4], {'a': 1e-06})
    """

    def __init__(
        self,
        df: pd.DataFrame,
        constants: Mapping[str, Any] | None = None,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        import pandas as pd

        self.df = pd.DataFrame(df)
        self.constants = dict(constants or {})
        self.metadata = {
            "datetime": _helpers.timestamp(),
            "creator": os.path.basename(sys.argv[0]),
            "simulator": f"hotspice-core {__version__}",
            **(metadata or {}),
        }

    def save(
        self, dir: PathLike | None = None, name: str | None = None, timestamp: bool = True
    ) -> str:
        """Writes the table to `<dir>/<name>_<timestamp>.json`.

        An index other than the row numbers becomes a column. Objects that JSON cannot hold are
        stored as their description, and complex numbers are refused.

        Parameters
        ----------
        dir : str or os.PathLike, optional
            The folder, by default "hotspice_results". It is made if need be.
        name : str, optional
            By default "data". "/" and whatever else the system forbids in a name become
            underscores.
        timestamp : bool, default True
            Whether to add the time to the name. With it, no file is ever replaced; without it, one
            of the same name is.

        Returns
        -------
        str
            The path of the file.

        Notes
        -----
        The file has the keys "format_version" (1), "metadata", "constants" and "data", which holds
        the "columns" and the rows.
        """
        folder = Path("hotspice_results" if dir is None else dir)
        folder.mkdir(parents=True, exist_ok=True)
        stem = file_name((name or "data").removesuffix(".json"))
        path = (
            unused_path(folder, f"{stem}_{_helpers.timestamp()}", ".json")
            if timestamp
            else folder / f"{stem}.json"
        )
        numbered = self.df.index.name is None and list(self.df.index) == list(range(len(self.df)))
        df = self.df if numbered else self.df.reset_index()
        table = {
            "columns": list(df.columns),
            "data": list(df.itertuples(index=False, name=None)) or [()] * len(df),
        }
        write_json(
            path,
            {
                "format_version": _VERSION,
                "metadata": self.metadata,
                "constants": self.constants,
                "data": table,
            },
        )
        return str(path)

    @staticmethod
    def load(path: PathLike) -> Data:
        """Reads a file from `save`, or from Hotspice.

        Parameters
        ----------
        path : str or os.PathLike
            The file. One from a newer version of the format is refused.

        Returns
        -------
        Data
            In its table and its constants, lists of numbers have become arrays.
        """
        return data_from(read_json(path, _FORMAT), path)


def data_from(content: dict[str, Any], path: PathLike) -> Data:
    """From parsed JSON. `path` names its source in errors."""
    import pandas

    # Hotspice's files carry no version, and have the layout of version 1.
    check_version(path, _FORMAT, content.get("format_version", 1), _VERSION)
    try:
        columns, rows = content["data"]["columns"], content["data"]["data"]
        for number, row in enumerate(rows):
            if not isinstance(row, list) or len(row) != len(columns):
                raise ValueError(f"row {number} does not have {len(columns)} values")
        df = pandas.DataFrame([[as_array(value) for value in row] for row in rows], columns=columns)
        constants = {name: as_array(value) for name, value in content["constants"].items()}
        data = Data(df, constants)
        data.metadata = dict(content["metadata"])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is not a {_FORMAT}, or is damaged: {cause}") from None
    return data


def unused_path(folder: Path, stem: str, suffix: str = "") -> Path:
    path, copy = folder / f"{stem}{suffix}", 1
    while path.exists():
        copy += 1
        path = folder / f"{stem}_{copy}{suffix}"
    return path
