"""All that decides the results of a sweep, and the seeds of its points."""

from __future__ import annotations

import contextlib
import json
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .._base.parameter_grid import ParameterGrid
from .._ensemble import Ensemble
from .._magnets import Magnets
from ._keys import Keys, short_hash


@dataclass
class Study:
    job: Any
    name: Any
    grid: ParameterGrid
    run_kwargs: dict[str, Any]
    repeats: int

    def seed_keys(self) -> dict[str, list[Any]]:
        """The key of each value of each variable. Simulations or functions alike are numbered."""
        key_of, keys = Keys("name"), {}
        for name, values in self.grid.variables.items():
            copies: Counter[str] = Counter()
            keys[name] = [key_of(value) for value in values]
            for place, value in enumerate(values):
                if isinstance(value, Magnets | Ensemble) or callable(value):
                    copies[key := keys[name][place]] += 1
                    keys[name][place] = key if copies[key] == 1 else [key, copies[key]]
        return keys

    def seeds(self, seed: int, keys: Mapping[str, list[Any]]) -> list[int]:
        """A seed per point and repeat, from the point's values and not its place in the grid."""
        seeds = []
        for index in range(len(self.grid)):
            point = {name: keys[name][place] for name, place in self.grid.places(index).items()}
            for repeat in range(self.repeats):
                text = json.dumps([seed, point, repeat], sort_keys=True)
                seeds.append(int(short_hash(text.encode()), 16) % 2**63)
        return seeds

    def fingerprint(
        self, digest: Callable[[Any], str], parts_of: Callable[[Any], dict[str, str]]
    ) -> dict[str, str]:
        """A hash of each parameter, and of each thing that the job refers to."""
        values = self.grid.variables | self.grid.constants
        try:
            parts = {f"parameter {name}": digest(value) for name, value in values.items()}
            parts["run_kwargs"] = digest(self.run_kwargs)
            if self.name is None:
                parts |= {f"job's {key}": part for key, part in parts_of(self.job).items()}
        except RecursionError:
            raise ValueError(
                "the job or a parameter is nested too deeply to be recognised again; pass a name="
            ) from None
        return {key: short_hash(part.encode()) for key, part in parts.items()}

    def fingerprints(self, python: str) -> dict[str, dict[str, str]]:
        """Two fingerprints: bytecode ignores comments, and source outlasts this `python`."""

        def by(keys: Keys) -> dict[str, str]:
            parts = self.fingerprint(
                lambda value: json.dumps(keys(value)),
                lambda job: {name: json.dumps(key) for name, key in keys.parts(job).items()},
            )
            if seeds := keys.disorder_seeds():
                parts["job's seed of the disorder in B_k"] = short_hash(seeds)
            return parts

        return {python: by(Keys("bytecode", self.job)), "source": by(Keys("source", self.job))}

    @staticmethod
    def differences(earlier: dict[str, str], now: dict[str, str], named: bool) -> list[str]:
        return [
            key.strip()
            for key in earlier | now
            if earlier.get(key) != now.get(key) and not (named and key.startswith("job"))
        ]

    def sources(self) -> dict[str, list[bytes]]:
        """The text of the modules that the job imports as it runs."""
        keys = Keys("bytecode", self.job)
        with contextlib.suppress(RecursionError):
            keys.parts(self.job if self.name is None else None)
        return keys.references.sources
