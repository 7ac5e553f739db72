"""Writing files whole or not at all, and reading archives of arrays without trusting them."""

from __future__ import annotations

import contextlib
import json
import math
import os
import re
import time
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from . import core

PathLike = str | os.PathLike[str]
Arrays = dict[str, NDArray[Any]]

PARTIAL_SUFFIX = ".partial"
_LONGEST_NAME = 200  # bytes, which leaves room for a suffix
_BEST_COMPRESSION = 1100  # deflate cannot exceed 1032


def file_name(name: Any) -> str:
    """A user's name for a figure or a table, as a single part of a path."""
    forbidden = r'[\0-\x1f/\\<>:"|?*]' if os.name == "nt" else r"[\0/]"
    text = re.sub(forbidden, "_", str(name))
    return text.encode(errors="replace")[:_LONGEST_NAME].decode(errors="ignore")


def _replace(source: Path, target: Path) -> None:
    """`os.replace` with retries: Windows refuses while, say, a virus scanner has a file open."""
    for pause in (0.01, 0.05, 0.2, 0.5, 1, 2):
        try:
            return os.replace(source, target)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in (5, 32):  # access denied; sharing violation
                raise
            time.sleep(pause)
    return os.replace(source, target)


@contextlib.contextmanager
def atomic_write(path: PathLike, *, durable: bool = True) -> Iterator[IO[bytes]]:
    """A file that replaces `path` only once it is complete. `durable` also survives a power cut."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise ValueError(f"cannot write {path}: it exists and is not a regular file")
    partial = target.with_name(f".{target.name[:50]}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}")
    try:
        with open(partial, "xb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            partial.chmod(target.stat().st_mode)
        _replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def check_version(path: PathLike, what: str, version: Any, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} is not a valid {what}: its format version is {version!r:.40}")
    if version > newest:
        raise ValueError(
            f"{path} is a {what} of format version {version}, newer than the {newest} that this "
            "release reads; upgrade hotspice-core"
        )


def read_any_json(path: PathLike, what: str) -> Any:
    """JSON in UTF-8, UTF-16 or UTF-32."""
    try:
        return json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a {what}, or is damaged: {error}") from None


def read_json(path: PathLike, what: str) -> dict[str, Any]:
    content = read_any_json(path, what)
    if not isinstance(content, dict):
        raise ValueError(f"{path} is not a {what}: it holds no JSON object")
    return content


def write_archive(
    path: PathLike,
    what: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Arrays,
    *,
    durable: bool = True,
) -> None:
    """One .npz file, whose array "header" holds JSON."""
    text = json.dumps({"format": what, "version": version, **header})
    contents: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    with atomic_write(path, durable=durable) as file:
        np.savez(file, **contents)


def _read_array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, limit: int) -> NDArray[Any]:
    with archive.open(entry) as file:
        major, _ = np.lib.format.read_magic(file)
        read_header = (
            np.lib.format.read_array_header_1_0
            if major == 1
            else np.lib.format.read_array_header_2_0
        )
        shape, fortran_order, dtype = read_header(file)
        if dtype.hasobject:
            raise ValueError(f"{entry.filename} holds pickled objects")
        size = math.prod(shape) * dtype.itemsize
        if size != entry.file_size - file.tell() or size > limit:
            raise ValueError(
                f"{entry.filename} claims a size of {size} bytes, which the file cannot hold"
            )
        core.require_memory(2.0 * size, entry.filename)
        values = np.frombuffer(file.read(), dtype)  # Reading to the end checks the CRC.
    return values.reshape(shape, order="F" if fortran_order else "C").copy()


def format_of(path: PathLike) -> str:
    """The format that an archive names; empty for any other file, whose reader will say why."""
    with contextlib.suppress(Exception), zipfile.ZipFile(path) as archive:
        limit = os.stat(path).st_size * _BEST_COMPRESSION
        header = _read_array(archive, archive.getinfo("header.npy"), limit)
        return str(json.loads(header.tobytes())["format"])
    return ""


def read_archive(path: PathLike, what: str, newest: int) -> tuple[dict[str, Any], Arrays]:
    """The header and the arrays. No claimed size is allocated before it is checked."""
    with open(path, "rb") as file:
        limit = os.fstat(file.fileno()).st_size * _BEST_COMPRESSION
        with _as_damaged_file(path, what):
            archive = zipfile.ZipFile(file)
            entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
            if "header" not in entries:
                raise ValueError("it has no header")
            header = json.loads(_read_array(archive, entries.pop("header"), limit).tobytes())
            if not isinstance(header, dict) or header.get("format") != what:
                raise ValueError("its header names another format")
        check_version(path, what, header.get("version"), newest)
        with _as_damaged_file(path, what):
            return header, {
                name: _read_array(archive, entry, limit) for name, entry in entries.items()
            }


@contextlib.contextmanager
def _as_damaged_file(path: PathLike, what: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # NumPy parses a header as Python, which can fail in any way.
        raise ValueError(f"{path} is not a {what}, or is truncated or damaged: {error}") from None
