"""Covariates as the named columns of a design matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmstcore.errors import Refusal, listing
from rmstcore.frames import Factor, Frame
from rmstcore.statistics.times import Floats

MISSING = "(missing)"
_COLLINEAR = 1e-7  # the part of a column's length that the earlier columns must leave unexplained


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """Columns without an intercept. A number is named `age`, a level `sex=F`, and a gap `age=(missing)`."""

    matrix: Floats  # subjects by columns
    names: tuple[str, ...]
    sources: tuple[str, ...]  # the covariate that each column came from
    references: dict[str, str]  # for each categorical covariate, the level that has no column

    def __getitem__(self, rows: NDArray[Any]) -> "DesignMatrix":
        return DesignMatrix(self.matrix[rows], self.names, self.sources, self.references)


def _indicators(name: str, column: Factor, reference: str | None) -> dict[str, Any]:
    levels = {level: code for code, level in enumerate(column.levels) if level != reference}
    if (column.codes < 0).any():
        if MISSING in column.levels:
            raise Refusal(f"the covariate '{name}' has both gaps and the label '{MISSING}'. Use one or the other.")
        levels[MISSING] = -1
    return {f"{name}={level}": column.codes == code for level, code in levels.items()}


def _numbers(name: str, column: Floats, fill: float | None) -> dict[str, Any]:
    gaps = np.isnan(column)
    if not gaps.any():
        return {name: column}
    if fill is None:
        fill = 0.0 if gaps.all() else float(column[~gaps].mean())
    return {name: np.where(gaps, fill, column), f"{name}={MISSING}": gaps}


def design(
    columns: Frame,
    covariates: Sequence[str],
    subjects: int,
    *,
    references: Mapping[str, str] | None = None,
    fills: Mapping[str, float] | None = None,
    every_level: bool = False,
) -> DesignMatrix:
    """The design of these covariates, for `subjects` rows.

    A categorical covariate has a column for each level but its reference, which is the first unless `references`
    names another; with `every_level`, as for a table of balance, it has none. Gaps, which only `missing: indicator`
    lets through, are a level of their own. In a number they are filled, with the mean unless `fills` gives a value,
    and flagged in a second column.
    """
    made: list[tuple[str, str, Any]] = []
    chosen: dict[str, str] = {}
    for name in covariates:
        column = columns[name]
        if isinstance(column, Factor):
            if not every_level and column.levels:
                chosen[name] = (references or {}).get(name, column.levels[0])
                if chosen[name] not in column.levels:
                    levels = listing(column.levels)
                    raise Refusal(f"the covariate '{name}' has no level '{chosen[name]}'. Its levels are {levels}.")
            # A covariate with one level keeps it, so that `require_full_rank` names it instead of its vanishing.
            parts = _indicators(name, column, chosen.get(name)) or _indicators(name, column, None)
        else:
            parts = _numbers(name, column, (fills or {}).get(name))
        made.extend((name, label, values) for label, values in parts.items())
    matrix = np.empty((subjects, len(made)), order="F")
    for at, (_, _, values) in enumerate(made):
        matrix[:, at] = values
    return DesignMatrix(matrix, tuple(label for _, label, _ in made), tuple(name for name, _, _ in made), chosen)


def merge_equal_gaps(made: DesignMatrix) -> DesignMatrix:
    """One indicator for covariates that are missing in the very same subjects, as a model cannot tell them apart."""
    shared: dict[bytes | int, list[int]] = {}
    for at, name in enumerate(made.names):
        shared.setdefault(made.matrix[:, at].tobytes() if name.endswith(f"={MISSING}") else at, []).append(at)
    kept = [same[0] for same in shared.values()]
    names = tuple(", ".join(made.names[at] for at in same) for same in shared.values())
    return DesignMatrix(made.matrix[:, kept], names, tuple(made.sources[at] for at in kept), made.references)


def dependence(matrix: Floats, names: Sequence[str]) -> str:
    """Words for the first column that is constant, or follows from an intercept and earlier columns; else empty."""
    if not len(names):
        return ""
    if len(matrix) <= len(names):
        return f"{len(matrix)} subjects are too few for an intercept and {listing(repr(name) for name in names)}"
    constant = np.ptp(matrix, axis=0) <= 1e-14 * np.abs(matrix).max(axis=0)
    if constant.any():
        return f"'{names[int(constant.argmax())]}' is constant"
    centred = matrix - matrix.mean(axis=0)
    triangle: Any = np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")
    explained = np.abs(np.diag(triangle)) < _COLLINEAR
    if not explained.any():
        return ""
    at = int(explained.argmax())
    parts = np.abs(np.linalg.solve(triangle[:at, :at], triangle[:at, at]))
    others = listing(f"'{names[other]}'" for other in np.flatnonzero(parts > 1e-6).tolist())
    return f"'{names[at]}' is collinear with {others}"


def dependent_columns(matrix: Floats, names: Sequence[str]) -> dict[int, str]:
    """The columns to drop, each with its `dependence` on the earlier ones that stay, so that the rest can be fitted."""
    dropped: dict[int, str] = {}
    for at in range(len(names)) if dependence(matrix, names) else ():
        tried = [column for column in range(at + 1) if column not in dropped]
        if fault := dependence(matrix[:, tried], [names[column] for column in tried]):
            dropped[at] = fault
    return dropped


def require_full_rank(matrix: Floats, names: Sequence[str], where: str, key: str = "covariates") -> None:
    """Refuse columns that cannot be fitted with an intercept. `where` is such as `in region 'Asia'`."""
    if fault := dependence(matrix, names):
        raise Refusal(f"{where}, {fault}. Remove a column from `{key}`, or merge rare levels in the data.")


def require_categories(columns: Frame, references: Mapping[str, str]) -> None:
    for name in references:
        if not isinstance(columns[name], Factor):
            raise Refusal(f"`reference` names '{name}', which is a number. List it under `data.categorical`.")
