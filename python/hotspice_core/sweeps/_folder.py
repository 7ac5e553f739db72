"""The folder of a sweep: a description, and one file per finished point. See docs/files.md."""

from __future__ import annotations

import contextlib
import json
import sys
from pathlib import Path
from typing import Any

from .._base.files import (
    PARTIAL_SUFFIX,
    PathLike,
    check_version,
    read_archive,
    read_json,
    write_archive,
)
from .._base.plain import full_obj_name, write_json
from .._base.seeds import checked_seed
from .._base.version import __version__
from . import _old_folders
from ._points import Outcome
from ._study import Study

_SWEEP = "hotspice-core sweep"
_POINT = "hotspice-core sweep point"
_VERSION, _POINT_VERSION = 3, 2
_PYTHON = f"{sys.implementation.name} {sys.version_info[0]}.{sys.version_info[1]}"


def _outline(study: Study) -> dict[str, Any]:
    name = full_obj_name(study.job).rpartition(".")[2] if study.name is None else study.name
    outline = {"job": name, "axes": study.grid.axes, "repeats": study.repeats}
    return dict(json.loads(json.dumps(outline)))


def _changes(stored: dict[str, Any], study: Study) -> list[str]:
    """The names of the things in which the study differs from the one in a manifest."""
    if stored["version"] > 1 and not stored["fingerprints"]:
        raise KeyError("fingerprints")
    if stored["version"] < _VERSION:
        return _old_folders.changes(stored, study, _PYTHON)
    named, now = study.name is not None or stored["named"], study.fingerprints(_PYTHON)
    differences = []
    for earlier in stored["fingerprints"]:
        kind = _PYTHON if _PYTHON in earlier else "source"
        differences.append(study.differences(earlier[kind], now[kind], named))
    outline = {key: value for key, value in _outline(study).items() if named or key != "job"}
    if stored["named"] and study.name is None:
        outline["job"] = None
    return [key for key, value in outline.items() if stored[key] != value] + min(
        differences, key=len
    )


class Folder:
    def __init__(self, path: PathLike, study: Study, seed: int | None) -> None:
        """Starts the folder, or checks that it is this study's."""
        self._path, self._study = Path(path), study
        self._sources = study.sources()
        self._manifest = self._path / "sweep.json"
        if not self._manifest.exists():
            content = {"format": _SWEEP, "seed": checked_seed(seed), **_outline(study)}
            content |= self._recognition() | {"seed_keys": study.seed_keys()}
            self._path.mkdir(parents=True, exist_ok=True)
            if any(not entry.name.endswith(PARTIAL_SUFFIX) for entry in self._path.iterdir()):
                raise ValueError(
                    f"{self._path} is not empty, and holds no sweep; use another folder"
                )
            write_json(self._manifest, content)
        stored = self._stored = read_json(self._manifest, _SWEEP)
        if stored.get("format") != _SWEEP or type(stored.get("seed")) is not int:
            raise ValueError(f"{self._manifest} does not describe a {_SWEEP}; use another folder")
        check_version(self._manifest, _SWEEP, stored.get("version"), _VERSION)
        self.seed: int = stored["seed"]
        self._check(seed)
        if stored["version"] < _VERSION:
            self._update(self._recognition() | {"seed_keys": _old_folders.seed_keys(stored, study)})
        self.seed_keys: dict[str, list[Any]] = self._stored.get("seed_keys", {})
        """The keys that seeds derive from. Stored, so that seeds outlast changes of Python."""
        for name, values in study.grid.variables.items():
            if (
                not isinstance(self.seed_keys, dict)
                or not isinstance(keys := self.seed_keys.get(name), list)
                or len(keys) != len(values)
            ):
                raise ValueError(f"{self._manifest} is damaged: it lacks the seeds of {name}")

    def _recognition(self) -> dict[str, Any]:
        fingerprints = [self._study.fingerprints(_PYTHON)]
        return {
            "version": _VERSION,
            "written_by": __version__,
            "named": self._study.name is not None,
            "fingerprints": fingerprints,
        }

    def _check(self, seed: int | None) -> None:
        try:
            different = _changes(self._stored, self._study)
        except (LookupError, TypeError, AttributeError) as error:
            raise ValueError(f"{self._manifest} is damaged: {error!r}") from None
        if seed is not None and checked_seed(seed) != self.seed:
            different.append("seed")
        if different:
            hint = f", or name={self._stored['job']!r} if the job still computes the same"
            hint *= all(key.startswith("job") for key in different)
            raise ValueError(
                f"{self._path} holds a different sweep (its {' and '.join(different)} changed); "
                f"use another folder{hint}. "
                "(What is random and has no seed differs in every process.)"
            )

    def _update(self, changes: dict[str, Any]) -> None:
        self._stored |= changes
        with contextlib.suppress(OSError):  # An archive may be read-only.
            write_json(self._manifest, self._stored)

    def accept_side_effects(self) -> None:
        """Adds the job's present fingerprint: a run in this process may have filled its caches."""
        known, now = self._stored.get("fingerprints"), self._study.fingerprints(_PYTHON)
        edited = self._study.sources() != self._sources
        if (
            known
            and now not in known
            and not edited
            and (self._study.name is None or self._stored["named"])
        ):
            self._update({"fingerprints": [known[0], now]})

    def finished(self) -> dict[int, Outcome]:
        outcomes = {}
        for path in self._path.glob("point_*.npz"):
            # A file that a power cut left unreadable is a point to run again.
            with contextlib.suppress(ValueError, KeyError, TypeError):
                header, arrays = read_archive(path, _POINT, _POINT_VERSION)
                if header["sweep_seed"] == self.seed:
                    results = {
                        name: arrays[f"result{index}"]
                        for index, name in enumerate(header["results"])
                    }
                    outcomes[header["number"]] = Outcome(
                        results, header["error"], header["traceback"], header.get("labels")
                    )
        return outcomes

    def save(self, number: int, outcome: Outcome) -> None:
        header = {
            "number": number,
            "sweep_seed": self.seed,
            "results": list(outcome.results),
            "error": outcome.error,
            "traceback": outcome.traceback,
            "labels": outcome.labels,
        }
        arrays = {f"result{index}": value for index, value in enumerate(outcome.results.values())}
        write_archive(
            self._path / f"point_{number:06d}.npz",
            _POINT,
            _POINT_VERSION,
            header,
            arrays,
            durable=False,
        )
