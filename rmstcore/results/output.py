"""What one stage of one analysis produces, in memory and as a folder."""

import math
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rmstcore.files import read_stored, write_json
from rmstcore.frames import Frame, read_frame, write_frame
from rmstcore.results.rows import WARNING, Results, Row

# The statistics that are in their term's unit. Counts, p-values, levels and the like have none.
_MEASURED = ("estimate", "se", "lower", "upper", "margin", "mean", "sd", "median", "q1", "q3", "min", "max")


class Frames(MutableMapping[str, Frame]):
    """Frames by name. One that is on disk is read when it is first asked for."""

    def __init__(self, paths: dict[str, Path] | None = None) -> None:
        self._frames: dict[str, Frame | Path] = dict(paths or {})

    def __getitem__(self, name: str) -> Frame:
        frame = self._frames[name]
        if isinstance(frame, Path):
            frame = self._frames[name] = read_frame(frame)
        return frame

    def __setitem__(self, name: str, frame: Frame) -> None:
        self._frames[name] = frame

    def __delitem__(self, name: str) -> None:
        del self._frames[name]

    def __contains__(self, name: object) -> bool:
        return name in self._frames

    def __iter__(self) -> Iterator[str]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)


@dataclass
class Output:
    """`rows` go into `results.csv`. `frames` (curves, weights) become CSV files, and `state` a JSON file.

    A frame with a row per subject has a `subject` column, by which a package without subject-level data leaves it
    out. `state` never holds a subject's data.
    """

    cut: str
    analysis: str
    rows: Results = field(default_factory=Results)
    frames: Frames = field(default_factory=Frames)
    state: dict[str, Any] = field(default_factory=dict)

    def add(
        self,
        method: str,
        horizon: float | None,
        group: str,
        term: str,
        stats: dict[str, float],
        *,
        unit: str = "",
        note: str = "",
        undefined: str = "",
    ) -> None:
        """Add a term's statistics. `note` goes on all of them; `undefined` is the reason for any that is NaN."""
        at = None if horizon is None else float(horizon)
        for stat, value in stats.items():
            measured = stat in _MEASURED or stat.endswith(("_lower", "_upper"))
            reason = undefined if undefined and math.isnan(value) else note
            key = (self.cut, self.analysis, method, at, group, term, stat)
            self.rows.extend([Row(*key, float(value), unit if measured else "", reason)])

    def warn(self, name: str, message: str, method: str = "", horizon: float | None = None, group: str = "") -> None:
        """Say something in the results, on screen and on the report's first page."""
        self.add(method, horizon, group, WARNING, {name: 1}, note=message)

    def write(self, folder: Path) -> None:
        self.rows.write(folder / "rows.csv")
        for name, frame in self.frames.items():
            write_frame(folder / f"{name}.csv", frame)
        record = {"cut": self.cut, "analysis": self.analysis, "frames": list(self.frames), "state": self.state}
        write_json(folder / "state.json", {"format": 1, **record})

    @classmethod
    def read(cls, folder: Path) -> "Output":
        record = read_stored(folder / "state.json")
        frames = Frames({name: folder / f"{name}.csv" for name in record["frames"]})
        return cls(record["cut"], record["analysis"], Results.read(folder / "rows.csv"), frames, record["state"])
