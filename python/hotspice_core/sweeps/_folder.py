"""The folder of a sweep: a description, and one file per finished point. See docs/files.md."""

from __future__ import annotations

import contextlib
import json
import re
import sys
from dataclasses import dataclass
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
from .._base.parameter_grid import ParameterGrid
from .._base.plain import without_addresses, write_json
from .._base.seeds import checked_seed
from ._fingerprint import Fingerprinter, short_hash
from ._identity import describe, describe_job
from ._points import Outcome

_SWEEP = "hotspice-core sweep"
_POINT = "hotspice-core sweep point"
_VERSION, _POINT_VERSION = 2, 1
_PYTHON = f"{sys.implementation.name} {sys.version_info[0]}.{sys.version_info[1]}"


@dataclass
class Study:
    """All that decides the results of a sweep, but for its seed."""

    job: Any
    name: Any
    grid: ParameterGrid
    run_kwargs: dict[str, Any]
    repeats: int

    def description(self) -> dict[str, Any]:
        described: dict[str, Any] = {
            "job": describe_job(self.job) if self.name is None else self.name,
            "axes": describe(self.grid.axes),
            "variables": describe(self.grid.variables),
            "constants": describe(self.grid.constants),
            "run_kwargs": describe(self.run_kwargs),
            "repeats": self.repeats,
        }
        return dict(json.loads(json.dumps(described)))

    def fingerprint(self, by_source: bool) -> dict[str, str]:
        printer = Fingerprinter(self.job, by_source)
        values = self.grid.variables | self.grid.constants
        try:
            parts = {f"parameter {name}": printer.digest(value) for name, value in values.items()}
            parts["run_kwargs"] = printer.digest(self.run_kwargs)
            if self.name is None:
                parts |= {f"job's {key}": part for key, part in printer.parts(self.job).items()}
        except RecursionError:
            raise ValueError(
                "the job or a parameter is nested too deeply to be recognised again; pass a name="
            ) from None
        return {key: short_hash(part.encode()) for key, part in parts.items()}

    def sources(self) -> dict[str, list[bytes]]:
        """The text of the modules that the job imports as it runs."""
        printer = Fingerprinter(self.job)
        with contextlib.suppress(RecursionError):
            printer.parts(self.job if self.name is None else None)
        return printer.sources

    def fingerprints(self) -> dict[str, dict[str, str]]:
        return {_PYTHON: self.fingerprint(False), "source": self.fingerprint(True)}


def _lasting(description: Any) -> str:
    """Without addresses, or the seeds of simulations, which a point replaces."""
    return re.sub(r", seed [0-9]+:", "", without_addresses(json.dumps(description)))


def _changes(stored: dict[str, Any], study: Study) -> list[str]:
    """What tells the study from the one in a manifest."""
    wanted = study.description()
    if stored["version"] == 1:
        return [
            key
            for key, value in wanted.items()
            if value != stored[key]
            and (key == "variables" or _lasting(value) != _lasting(stored[key]))
        ]
    named = study.name is not None or stored["named"]
    keys = ("axes", "repeats", "job") if named else ("axes", "repeats")
    now, differences = study.fingerprints(), []
    for earlier in stored["fingerprints"]:
        kind = _PYTHON if _PYTHON in earlier else "source"
        differences.append(
            [
                key.strip()
                for key in earlier[kind] | now[kind]
                if earlier[kind].get(key) != now[kind].get(key)
                and not (named and key.startswith("job"))
            ]
        )
    return [key for key in keys if stored[key] != wanted[key]] + min(differences, key=len)


class Folder:
    def __init__(self, path: PathLike, study: Study, seed: int | None) -> None:
        """Starts the folder, or checks that it is this study's."""
        self._path, self._study = Path(path), study
        self._sources = study.sources()
        self._manifest = self._path / "sweep.json"
        if not self._manifest.exists():
            content = {"format": _SWEEP, "seed": checked_seed(seed), **study.description()}
            content |= self._recognition()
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
        if stored["version"] == 1:
            self._update(self._recognition() | {"began_as_version": 1})
        self.began_as_version_1 = 1 in (stored["version"], stored.get("began_as_version"))

    def _recognition(self) -> dict[str, Any]:
        study = self._study
        named = study.name is not None
        return {"version": _VERSION, "named": named, "fingerprints": [study.fingerprints()]}

    def _check(self, seed: int | None) -> None:
        try:
            different = _changes(self._stored, self._study)
        except (KeyError, TypeError, AttributeError) as error:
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
        with contextlib.suppress(OSError):  # An archive may be read-only.
            write_json(self._manifest, self._stored | changes)
            self._stored |= changes

    def accept_side_effects(self) -> None:
        """A job that ran in this process may have filled a cache, and is still the same job."""
        known, now = self._stored.get("fingerprints"), self._study.fingerprints()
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
            with contextlib.suppress(ValueError, KeyError):
                header, arrays = read_archive(path, _POINT, _POINT_VERSION)
                if header["sweep_seed"] == self.seed:
                    results = {
                        name: arrays[f"result{index}"]
                        for index, name in enumerate(header["results"])
                    }
                    outcomes[header["number"]] = Outcome(
                        results, header["error"], header["traceback"]
                    )
        return outcomes

    def save(self, number: int, outcome: Outcome) -> None:
        header = {
            "number": number,
            "sweep_seed": self.seed,
            "results": list(outcome.results),
            "error": outcome.error,
            "traceback": outcome.traceback,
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
