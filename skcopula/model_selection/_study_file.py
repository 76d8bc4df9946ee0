"""The file in which a study keeps its finished replications.

Format 1 is UTF-8 text with one JSON object a line, to which lines are only added. The first holds
"skcopula_study": 1 and the root seed. Each later one holds either "settings" (the estimators'
descriptions, their "arguments" in full, and the truth) or one estimator's outcome in one
replication. Later lines win. Files from 0.1.0 have no "arguments".
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from skcopula.model_selection._settings import Settings

Outcome: TypeAlias = dict[str, Any]

FORMAT = 1


@dataclass
class Study:
    """All that is known of a study. With a `path`, whatever is added also goes to that file."""

    seed: np.random.SeedSequence
    path: Path | None = None
    descriptions: dict[str, str] = field(default_factory=dict)
    arguments: dict[str, Settings | None] = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)
    outcomes: dict[tuple[str, int], Outcome] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Study":
        """Read a file, leaving out any line that an interruption cut short."""
        lines = path.read_bytes().splitlines()
        header = _parsed(lines[0]) if lines else None
        if not (isinstance(header, dict) and "skcopula_study" in header):
            raise ValueError(f"{path} is not a study that monte_carlo saved. Choose another path.")
        if header["skcopula_study"] != FORMAT:
            raise ValueError(
                f"{path} has format {header['skcopula_study']}, and this version reads format "
                f"{FORMAT}. Upgrade skcopula."
            )
        study = cls(np.random.SeedSequence(header["entropy"], spawn_key=header["spawn_key"]), path)
        for entry in filter(None, map(_parsed, lines[1:])):
            study._take(entry)
        return study

    def begin(
        self, descriptions: dict[str, str], arguments: dict[str, Settings], truth: dict[str, float]
    ) -> None:
        """Start or continue the file, and note what this run is about."""
        if self.path is not None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                if file.tell() == 0:
                    seed = {"entropy": self.seed.entropy, "spawn_key": self.seed.spawn_key}
                    file.write(_line({"skcopula_study": FORMAT, **seed}))
                else:
                    file.seek(-1, 2)
                    if file.read() != b"\n":  # Closes the line that was cut short.
                        file.write(b"\n")
        self.add({"settings": {"estimators": descriptions, "arguments": arguments, "truth": truth}})

    def add(self, entry: dict[str, Any]) -> None:
        """Keep an entry as the file would return it, so that resuming changes no result."""
        line = _line(entry)
        if self.path is not None:
            with self.path.open("ab") as file:
                file.write(line)
        self._take(_parsed(line))

    def is_finished(self, name: str, number: int) -> bool:
        """Return whether an estimator has a result. A failure is tried again."""
        return (name, number) in self.outcomes and self.outcomes[name, number]["error"] is None

    def _take(self, entry: dict[str, Any]) -> None:
        if "settings" in entry:
            self.descriptions.update(entry["settings"]["estimators"])
            for name in entry["settings"]["estimators"]:
                self.arguments[name] = entry["settings"].get("arguments", {}).get(name)
            self.truth.update(entry["settings"]["truth"])
        else:
            self.outcomes[entry["estimator"], entry["replication"]] = entry


def fingerprint(sample: Any) -> list[float]:
    """Return a weighted sum of each numeric part of a sample, to tell it from another design's."""
    if isinstance(sample, Mapping | tuple):
        parts = sample.values() if isinstance(sample, Mapping) else sample
        return [total for part in parts for total in fingerprint(part)]
    if hasattr(sample, "columns"):
        return fingerprint(tuple(sample[column] for column in sample.columns))
    try:
        values = np.asarray(sample, dtype=float).ravel()
    except (TypeError, ValueError):
        return []
    values = values[np.isfinite(values)]
    return [float(np.abs(values) @ (2 + np.cos(np.arange(len(values)))))]


def _line(entry: dict[str, Any]) -> bytes:
    return (json.dumps(entry, default=_encoded) + "\n").encode()


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        return {"__array__": value.ravel().tolist(), "dtype": value.dtype.str, "shape": value.shape}
    if isinstance(value, np.bool_ | np.integer | np.floating):
        return value.item()
    raise ValueError(
        "A study keeps only numbers, text, arrays, and lists and dicts of them; a replication "
        f"returned a {type(value).__name__}. Return the numbers that you need from it."
    )


def _decoded(entry: dict[str, Any]) -> Any:
    if "__array__" in entry:
        return np.array(entry["__array__"], entry["dtype"]).reshape(entry["shape"])
    return entry


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line, object_hook=_decoded)
    except ValueError:
        return None
