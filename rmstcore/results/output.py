"""What one stage of one analysis produces, in memory and as a folder."""

import json
import math
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, JsonValue

from rmstcore.files import read_stored, write_json
from rmstcore.frames import Frame, read_frame, write_frame
from rmstcore.results.rows import WARNING, Results, Row
from rmstcore.results.vocabulary import is_time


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


class State(BaseModel):
    """What a stage hands on besides rows and frames. It never holds a subject's data.

    JSON has no infinite or undefined numbers, so these are stored as the texts `Infinity`, `-Infinity` and `NaN`.
    """

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings", defer_build=True)

    def stored(self) -> dict[str, JsonValue]:
        return json.loads(self.model_dump_json())


class References(State):
    references: dict[str, str]  # for each categorical covariate, the level with which the others are compared


Kept = TypeVar("Kept", bound=State)


@dataclass
class Output:
    """`rows` go into `results.csv`. `frames` (curves, weights) become CSV files, and `state` a JSON file.

    A frame with a row per subject has a `subject` column, by which a package without subject-level data leaves it
    out.
    """

    cut: str
    analysis: str
    unit: str  # of time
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
        note: str = "",
        undefined: str = "",
    ) -> None:
        """Add a term's statistics. `note` goes on all of them; `undefined` is the reason for any that is NaN."""
        at = None if horizon is None else float(horizon)
        for stat, value in stats.items():
            reason = undefined if undefined and math.isnan(value) else note
            key = (self.cut, self.analysis, method, at, group, term, stat)
            self.rows.extend([Row(*key, float(value), self.unit if is_time(term, stat, method) else "", reason)])

    def warn(self, name: str, message: str, method: str = "", horizon: float | None = None, group: str = "") -> None:
        """Say something in the results, on screen and on the report's first page."""
        self.add(method, horizon, group, WARNING, {name: 1}, note=message)

    def keep(self, state: State) -> None:
        self.state |= state.stored()

    def kept(self, model: type[Kept]) -> Kept:
        return model.model_validate(self.state)

    def write(self, folder: Path) -> None:
        self.rows.write(folder / "rows.csv")
        for name, frame in self.frames.items():
            write_frame(folder / f"{name}.csv", frame)
        record = {"cut": self.cut, "analysis": self.analysis, "frames": list(self.frames), "state": self.state}
        write_json(folder / "state.json", {"format": 1, **record})

    @classmethod
    def read(cls, folder: Path, unit: str) -> "Output":
        record = read_stored(folder / "state.json")
        frames = Frames({name: folder / f"{name}.csv" for name in record["frames"]})
        return cls(record["cut"], record["analysis"], unit, Results.read(folder / "rows.csv"), frames, record["state"])
