"""A folder with a script's parameters, data and figures."""

from __future__ import annotations

import io
import pickle
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.files import PathLike, atomic_write, check_version, file_name, read_any_json, read_json
from .._base.plain import encode_json
from .._base.version import __version__
from ._data import unused_path
from ._helpers import timestamp

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    data: object = None,
    figures: Figure | Iterable[Figure] | Mapping[str, Figure] | None = None,
    outdir: PathLike | None = None,
    *,
    copy_script: bool = True,
    figure_format: str | Iterable[str] = (".pdf", ".png"),
    dpi: float = 300,
    timestamped: bool = True,
    **savefig_keywords: Any,
) -> str:
    """Saves a script's parameters, data and figures in one folder, with a copy of the script.

    Only what is given is written, so a later call with the same `outdir` can add figures.

    Parameters
    ----------
    parameters : mapping, optional
        Written to "params.json". Arrays become lists, and other objects their description.
    data : object, optional
        Anything that can be pickled, written to "data.pkl".
    figures : matplotlib.figure.Figure or list or dict, optional
        One figure is saved as "figure", a list as "figure0", "figure1" and so on, and a dict under
        its keys. "/" and whatever else the system forbids in a name become underscores.
    outdir : str or os.PathLike, optional
        The folder, in which files of the same names are replaced. By default it is
        `<script>.out/<timestamp>`, where the script of a notebook is called "interactive".
    copy_script : bool, default True
        Whether to copy the running script into the folder.
    figure_format : str or iterable of str, default (".pdf", ".png")
        The formats in which each figure is saved.
    dpi : float, default 300
        The resolution of the figures [dots per inch].
    timestamped : bool, default True
        If false, the default folder is `<script>.out` itself. It has no effect with an `outdir`.
    **savefig_keywords
        Passed to matplotlib's `savefig`.

    Returns
    -------
    str
        The folder.

    See Also
    --------
    load_results : Reads the parameters and the data.

    Notes
    -----
    "format.json" records the version of the format, which is 1. Figures are saved last, so one that
    fails raises only after the data and the other figures have been written.

    Examples
    --------
    >>> folder = hotspice.utils.save_results({"T": 300}, np.arange(3), outdir="run")
    >>> parameters, data = hotspice.utils.load_results(folder)
    >>> parameters, data.tolist()
    ({'T': 300}, [0, 1, 2])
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
    """Reads the parameters and the data in a folder from `save_results`, or from Hotspice.

    The data are a pickle, and loading a pickle can run any code. Open only folders that you trust.

    Parameters
    ----------
    dir : str or os.PathLike
        The folder. One from a newer version of the format is refused.

    Returns
    -------
    parameters : dict
        Empty if none were saved.
    data : object
        None if none were saved.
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
