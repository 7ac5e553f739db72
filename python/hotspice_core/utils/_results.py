"""A folder with a script's parameters, data and figures."""

from __future__ import annotations

import pickle
import shutil
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._files import PathLike, atomic_write, check_version, read_json
from ._data import unused_path
from ._helpers import timestamp
from ._json import write_json

_FORMAT = "results folder"
_VERSION = 1


def _new_folder(parent: Path) -> Path:
    while True:
        folder = unused_path(parent, timestamp())
        try:
            folder.mkdir(parents=True)
        except FileExistsError:  # Another process took the name.
            continue
        return folder


def save_results(
    parameters: Mapping[str, Any] | None = None,
    data: Any = None,
    figures: Any = None,
    outdir: PathLike | None = None,
    *,
    copy_script: bool = True,
    figure_format: str | Iterable[str] = (".pdf", ".png"),
    dpi: float = 300,
    timestamped: bool = True,
) -> str:
    """Writes params.json, data.pkl, the figures and a copy of the script, and returns the folder.

    The folder is `outdir`, or else `<script>.out/<timestamp>`. `figures` is a matplotlib figure, a
    list of them, or a dict of them by name.
    """
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "interactive")
    pickled = pickle.dumps(data)
    folder = script.with_suffix(".out") if outdir is None else Path(outdir)
    if outdir is None and timestamped:
        folder = _new_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)

    write_json(folder / "format.json", {"format": _FORMAT, "version": _VERSION})
    write_json(folder / "params.json", parameters or {})
    with atomic_write(folder / "data.pkl") as file:
        file.write(pickled)
    if hasattr(figures, "savefig"):
        figures = {"figure": figures}
    elif not isinstance(figures, Mapping):
        figures = {f"figure{number}": figure for number, figure in enumerate(figures or ())}
    for name, figure in figures.items():
        for suffix in [figure_format] if isinstance(figure_format, str) else figure_format:
            figure.savefig(folder / f"{name}.{suffix.lstrip('.')}", dpi=dpi)
    if copy_script and script.is_file() and script.parent.resolve() != folder.resolve():
        shutil.copyfile(script, folder / script.name)
    return str(folder)


def load_results(dir: PathLike) -> tuple[dict[str, Any], Any]:
    """The parameters and the data in a folder from `save_results`.

    The data are a pickle, and loading a pickle can run any code. Open only folders that you trust.
    """
    folder = Path(dir)
    if (folder / "format.json").exists():  # Hotspice's folders have none.
        check_version(
            folder, _FORMAT, read_json(folder / "format.json", _FORMAT).get("version"), _VERSION
        )
    paths = folder / "params.json", folder / "data.pkl"
    if not any(path.exists() for path in paths):
        raise FileNotFoundError(f"{folder} is not a {_FORMAT}: it has no params.json or data.pkl")
    parameters = read_json(paths[0], "file of parameters") if paths[0].exists() else {}
    try:
        return parameters, pickle.loads(paths[1].read_bytes()) if paths[1].exists() else None
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(f"{paths[1]} is truncated or damaged: {error}") from None
