"""Columns of numbers or labels, and the CSV files in which the rules hand them on.

Labels are quoted and numbers are not, so a file carries its own types: `"007"` stays a label. Levels that are not in
natural order are listed in a JSON file beside it. Arrow arrays are built from buffers because its converters import
pandas, which costs more than most jobs' work.
"""

import csv
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmstcore.files import read_stored, replacing, write_json

_DIGITS = re.compile(r"([0-9]+)")


def natural(label: str) -> tuple[str, str]:
    """A sort key that puts `site 2` before `site 10`, in any locale."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(24), label.casefold()), label


def level_order(stated: Iterable[str]) -> Callable[[str], tuple[int, tuple[str, str]]]:
    """A sort key that puts these labels first, as they are given, and then any others in natural order."""
    ranks = {label: at for at, label in enumerate(dict.fromkeys(stated))}
    return lambda label: (ranks.get(label, len(ranks)), natural(label))


@dataclass(frozen=True, eq=False)
class Factor:
    """A column of labels. `codes` index `levels`, which all occur; -1 is a missing label.

    The levels are in the order that the data's file states, or else in natural order.
    """

    codes: NDArray[np.int32]
    levels: tuple[str, ...]

    @classmethod
    def of(cls, labels: Iterable[str]) -> "Factor":
        """From labels, the empty one being missing."""
        seen: dict[str, int] = {}
        codes = np.fromiter((seen.setdefault(label, len(seen)) for label in labels), np.int32)
        return cls.coded(codes, list(seen))

    @classmethod
    def coded(cls, codes: NDArray[Any], levels: Sequence[str], *, order: bool = True) -> "Factor":
        """From codes into distinct levels, of which some may be unused or empty."""
        used = np.flatnonzero(np.bincount(codes[codes >= 0])).tolist()
        if len(used) == len(levels) and not order and all(levels):
            return cls(codes.astype(np.int32), tuple(levels))
        used = [at for at in used if levels[at]]
        if order:
            used.sort(key=lambda at: natural(levels[at]))
        recode = np.full(len(levels) + 1, -1, np.int32)
        recode[used] = np.arange(len(used))
        return cls(recode[codes], tuple(map(levels.__getitem__, used)))

    @property
    def stated(self) -> tuple[str, ...]:
        """The levels, unless they are in natural order."""
        return () if [*self.levels] == sorted(self.levels, key=natural) else self.levels

    def ordered(self, stated: Iterable[str] = ()) -> "Factor":
        """With the levels in `level_order`."""
        levels = tuple(sorted(self.levels, key=level_order(stated)))
        places = {level: at for at, level in enumerate(levels)}
        return Factor(np.array([*map(places.get, self.levels), -1], np.int32)[self.codes], levels)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: NDArray[Any]) -> "Factor":
        return Factor.coded(self.codes[rows], self.levels, order=False)

    def labels(self) -> list[str]:
        return np.array([*self.levels, ""], dtype=object)[self.codes].tolist()


Column: TypeAlias = NDArray[np.float64] | Factor
Frame: TypeAlias = dict[str, Any]  # each value is a Column, and all have one length

# Nearly every label of this column is distinct, and nothing depends on their order, so they are not sorted.
SUBJECT = "subject"


def _levels_file(path: Path) -> Path:
    return path.with_name(f"{path.stem}-levels.json")


def write_frame(path: Path, frame: Mapping[str, Any]) -> None:
    """Write numbers at full precision."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    arrays = []
    for column in frame.values():
        if isinstance(column, Factor):
            levels = [*map(str.encode, column.levels), b""]
            ends = np.append(0, np.fromiter(map(len, levels), np.int64)[column.codes].cumsum())
            kind, buffers = pa.large_string(), [ends, b"".join(np.array(levels, object)[column.codes].tolist())]
        else:
            kind, buffers = pa.float64(), [np.ascontiguousarray(column, np.float64)]
        arrays.append(pa.Array.from_buffers(kind, len(column), [None, *map(pa.py_buffer, buffers)]))
    with replacing(path) as file:
        arrow_csv.write_csv(pa.Table.from_arrays(arrays, list(frame)), file)
    factors = {name: column for name, column in frame.items() if isinstance(column, Factor) and name != SUBJECT}
    if stated := {name: [*column.levels] for name, column in factors.items() if column.stated}:
        write_json(_levels_file(path), {"format": 1, "levels": stated})
    else:
        _levels_file(path).unlink(missing_ok=True)


def read_frame(path: Path) -> Frame:
    """Read a file that `write_frame` wrote."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    with path.open(encoding="utf-8", newline="") as file:
        lines = csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)
        names, first = next(lines), next(lines, None)
    if first is None:
        return {name: np.empty(0) for name in names}
    labels = pa.dictionary(pa.int32(), pa.string())
    types = {name: labels if isinstance(value, str) else pa.float64() for name, value in zip(names, first, strict=True)}
    with path.open("rb") as raw:
        table = arrow_csv.read_csv(
            raw,
            read_options=arrow_csv.ReadOptions(use_threads=False, block_size=1 << 26),
            parse_options=arrow_csv.ParseOptions(newlines_in_values=True),
            convert_options=arrow_csv.ConvertOptions(column_types=types, null_values=[]),
        )
    frame: Frame = {}
    for name in names:
        array = table[name].combine_chunks()
        if types[name] == labels:
            codes = np.frombuffer(array.indices.buffers()[1], np.int32, len(array))
            frame[name] = Factor.coded(codes, array.dictionary.to_pylist(), order=name != SUBJECT)
        else:
            frame[name] = np.frombuffer(array.buffers()[1], np.float64, len(array)).copy()
    if _levels_file(path).exists():
        frame |= {
            name: frame[name].ordered(levels) for name, levels in read_stored(_levels_file(path))["levels"].items()
        }
    return frame
