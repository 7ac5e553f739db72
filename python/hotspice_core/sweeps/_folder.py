"""The folder of a sweep: a description, and one file per finished point. See docs/files.md."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import Any

from .._files import PARTIAL_SUFFIX, PathLike, check_version, read_archive, read_json, write_archive
from .._seeds import checked_seed
from ..utils._json import write_json
from ._execution import Outcome

_SWEEP = "hotspice-core sweep"
_POINT = "hotspice-core sweep point"
_VERSION = 1


class Folder:
    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)

    def claim(self, description: dict[str, Any], seed: int | None) -> int:
        """Starts the folder, or checks that it is this sweep's. Returns the sweep's seed."""
        manifest = self._path / "sweep.json"
        if not manifest.exists():
            self._path.mkdir(parents=True, exist_ok=True)
            if any(not entry.name.endswith(PARTIAL_SUFFIX) for entry in self._path.iterdir()):
                raise ValueError(
                    f"{self._path} is not empty, and holds no sweep; use another folder"
                )
            write_json(
                manifest,
                {"format": _SWEEP, "version": _VERSION, "seed": checked_seed(seed), **description},
            )

        stored = read_json(manifest, _SWEEP)
        if stored.get("format") != _SWEEP or type(stored.get("seed")) is not int:
            raise ValueError(f"{manifest} does not describe a {_SWEEP}; use another folder")
        check_version(manifest, _SWEEP, stored.get("version"), _VERSION)
        wanted = description if seed is None else description | {"seed": checked_seed(seed)}
        different = [
            key for key, value in json.loads(json.dumps(wanted)).items() if stored.get(key) != value
        ]
        if different:
            hint = (
                f", or name={json.dumps(stored.get('job'))} if the job still computes the same"
                if different == ["job"]
                else ""
            )
            raise ValueError(
                f"{self._path} holds a different sweep (its {' and '.join(different)} "
                f"changed); use another folder{hint}"
            )
        self._seed = int(stored["seed"])
        return self._seed

    def finished(self) -> dict[int, Outcome]:
        outcomes = {}
        for path in self._path.glob("point_*.npz"):
            # A file that a power cut left unreadable is a point to run again.
            with contextlib.suppress(ValueError, KeyError):
                header, arrays = read_archive(path, _POINT, _VERSION)
                if header["sweep_seed"] == self._seed:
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
            "sweep_seed": self._seed,
            "results": list(outcome.results),
            "error": outcome.error,
            "traceback": outcome.traceback,
        }
        arrays = {f"result{index}": value for index, value in enumerate(outcome.results.values())}
        write_archive(
            self._path / f"point_{number:06d}.npz", _POINT, _VERSION, header, arrays, durable=False
        )
