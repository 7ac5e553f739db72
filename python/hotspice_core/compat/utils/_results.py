"""Folders of results beside the calling script."""

from __future__ import annotations

import datetime
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ... import utils
from ..._base.files import PathLike, atomic_write
from .._docs import like
from ._text import as_json

_STAMP = "%Y%m%d%H%M%S"


def _script_of(depth: int) -> Path:
    """The file of the frame that is `depth` calls above the caller."""
    return Path(sys._getframe(depth + 1).f_globals.get("__file__") or "interactive").absolute()


def get_caller_script() -> Path:
    """The source file from which this function is called.

    Returns
    -------
    pathlib.Path
        An absolute path. In a notebook it is "interactive", in the working directory.
    """
    return _script_of(1)


def new_folder(prefix: str) -> tuple[Path, str]:
    """Makes `prefix` + the first unused timestamp, since scripts find their last run by that."""
    moment = datetime.datetime.strptime(utils.timestamp(), _STAMP)
    while True:
        folder = Path(prefix + moment.strftime(_STAMP))
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            moment += datetime.timedelta(seconds=1)
        else:
            return folder, moment.strftime(_STAMP)


def get_newest_dir(parent: PathLike) -> str | None:
    """Finds the folder of the latest run.

    Parameters
    ----------
    parent : str or os.PathLike
        Where to search, at any depth.

    Returns
    -------
    str or None
        The absolute path of the folder whose name ends in the latest timestamp, if any does.
    """
    stamped = [
        path
        for path in Path(parent).rglob("*")
        if re.search("[0-9]{14}$", path.name) and path.is_dir()
    ]
    return str(max(stamped, key=lambda path: path.name[-14:]).absolute()) if stamped else None


@like(utils.save_results)
def save_results(
    parameters: Mapping[str, Any] | None = None,
    data: Any = None,
    figures: Any = None,
    copy_script: bool = True,
    timestamped: bool = True,
    outdir: PathLike | None = None,
    figure_format: str | Iterable[str] = (".pdf", ".png", ".svg"),
    dpi: float = 600,
    **savefig_keywords: Any,
) -> Path:
    """Saves parameters, data and figures in one folder, beside the calling script.

    It is `hotspice_core.utils.save_results` with Hotspice's order of arguments, defaults and
    folders. Figures are transparent by default, and a list of one figure counts as that figure.

    Parameters
    ----------
    copy_script : bool, default True
        Whether to copy the calling script into the folder, as "script.py".
    outdir : str or os.PathLike, optional
        The folder. A relative path is within `<script>.out`, unless it exists or names that itself.
        By default it is `<script>.out/<timestamp>`, with a later second if that is taken.
    figure_format : str or iterable of str, default (".pdf", ".png", ".svg")
        The formats in which each figure is saved.
    dpi : float, default 600
        The resolution of the figures [dots per inch].

    Returns
    -------
    pathlib.Path
        The folder.
    """
    script = _script_of(1)
    home = script.with_suffix(".out")
    if outdir is None:
        folder = new_folder(f"{home}/")[0] if timestamped else home
    else:
        folder = Path(outdir)
        folder = folder if folder.exists() or home.name in folder.parts else home / folder
    if not (figures is None or isinstance(figures, Mapping) or hasattr(figures, "savefig")):
        figures = listed[0] if len(listed := list(figures)) == 1 else listed
    utils.save_results(
        None if parameters is None else as_json(parameters),
        data,
        figures,
        folder,
        copy_script=False,
        figure_format=figure_format,
        dpi=dpi,
        **{"transparent": True} | savefig_keywords,
    )
    if copy_script and script.is_file() and script.resolve() != (folder / "script.py").resolve():
        with atomic_write(folder / "script.py") as file:
            file.write(script.read_bytes())
    return folder


def load_results(
    data_dir: PathLike | None = None, *, dir: PathLike | None = None
) -> tuple[Any, Any]:
    """Reads the parameters and the data in a folder from `save_results`, or from Hotspice.

    Loading a pickle can run any code, so open only folders that you trust. Plain data from Hotspice
    open, but its pickled simulations and energy terms do not.

    Parameters
    ----------
    data_dir : str or os.PathLike, optional
        The folder, by default the working directory.
    dir : str or os.PathLike, optional
        The main package's name for `data_dir`.

    Returns
    -------
    parameters : dict or None
        None if there is no such file, even if the folder is missing.
    data : object
        Likewise.
    """
    folder = Path(data_dir or dir or ".")
    has_parameters, pickled = (folder / "params.json").exists(), folder / "data.pkl"
    if not (has_parameters or pickled.exists()):
        return None, None
    try:
        parameters, data = utils.load_results(folder)
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        if pickled.exists() and re.search(rb"hotspice\.(core|ASI|energies)", pickled.read_bytes()):
            raise ValueError(
                f"{pickled} holds objects that Hotspice itself pickled, and hotspice-core cannot "
                "open those; in Hotspice, store mm.m and the parameters instead"
            ) from error
        raise
    return parameters if has_parameters else None, data
