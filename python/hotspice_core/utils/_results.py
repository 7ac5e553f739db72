"""A folder with a script's parameters, data and figures."""

from __future__ import annotations

import io
import pickle
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._base.files import PathLike, atomic_write, check_version, file_name, read_any_json, read_json
from .._base.plain import encode_json
from .._base.version import __version__
from ._data import unused_path
from ._helpers import timestamp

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


def _check_version(folder: Path) -> None:
    if (folder / "format.json").exists():  # Hotspice's folders have none.
        version = read_json(folder / "format.json", _FORMAT).get("version")
        check_version(folder, _FORMAT, version, _VERSION)


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        with atomic_write(folder / name) as file:
            file.write(content)


def _save_figures(folder: Path, figures: Any, formats: str | Iterable[str], **style: Any) -> None:
    """Saves each figure. One that fails does not keep the others from being saved."""
    if hasattr(figures, "savefig"):
        figures = {"figure": figures}
    elif not isinstance(figures, Mapping):
        figures = {f"figure{number}": figure for number, figure in enumerate(figures)}
    suffixes = [k.lstrip(".") for k in ([formats] if isinstance(formats, str) else formats)]
    taken, failures = {name for name in map(str, figures) if name == file_name(name)}, []
    for name, figure in figures.items():
        stem = file_name(name)
        while stem != str(name) and stem in taken:
            stem += "_"
        taken.add(stem)
        for suffix in suffixes:
            try:
                figure.savefig(picture := io.BytesIO(), format=suffix, **style)
                _write(folder, {f"{stem}.{suffix}": picture.getvalue()})
            except Exception as error:
                failures.append(error)
    for failure in failures:
        raise failure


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
    **savefig_keywords: Any,
) -> str:
    """Writes params.json, data.pkl, the figures and a copy of the script, and returns the folder.

    The folder is `outdir`, or else `<script>.out/<timestamp>`. `figures` is a matplotlib figure, a
    list of them, or a dict of them by name. What is not given is not written, and stays as it is.
    """
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "interactive")
    # Encoded first, so that a refusal leaves the folder as it was.
    header = {"format": _FORMAT, "version": _VERSION, "written_by": __version__}
    files = {"format.json": encode_json(header)}
    if parameters is not None:
        files["params.json"] = encode_json(parameters)
    if data is not None:
        files["data.pkl"] = pickle.dumps(data)
    folder = script.with_suffix(".out") if outdir is None else Path(outdir)
    if outdir is None and timestamped:
        folder = _new_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    _check_version(folder)
    if copy_script and script.is_file() and script.parent.resolve() != folder.resolve():
        files[script.name] = script.read_bytes()
    _write(folder, files)
    if figures is not None:  # Last, since a figure that fails must not cost the data.
        _save_figures(folder, figures, figure_format, dpi=dpi, **savefig_keywords)
    return str(folder)


def load_results(dir: PathLike) -> tuple[dict[str, Any], Any]:
    """The parameters and the data in a folder from `save_results`.

    The data are a pickle, and loading a pickle can run any code. Open only folders that you trust.
    """
    folder = Path(dir)
    _check_version(folder)
    paths = folder / "params.json", folder / "data.pkl"
    if not any(path.exists() for path in (*paths, folder / "format.json")):
        raise FileNotFoundError(f"{folder} is not a {_FORMAT}: it has no params.json or data.pkl")
    parameters = read_any_json(paths[0], "file of parameters") if paths[0].exists() else {}
    try:
        return parameters, pickle.loads(paths[1].read_bytes()) if paths[1].exists() else None
    except (pickle.UnpicklingError, EOFError, UnicodeDecodeError, OverflowError) as error:
        raise ValueError(f"{paths[1]} is truncated or damaged: {error}") from None
