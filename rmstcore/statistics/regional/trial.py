"""A trial's subjects grouped by region and arm, their covariates, and the population to which they are weighted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmstcore.errors import Refusal
from rmstcore.statistics.kaplan_meier import quotient
from rmstcore.statistics.times import Flags, Floats, Places

ARMS = ("experimental", "control")


@dataclass(frozen=True)
class Region:
    index: int
    name: str
    rows: slice  # in the trial
    arms: tuple[slice, slice]  # in the region: experimental, then control

    @property
    def size(self) -> int:
        return self.rows.stop - self.rows.start

    def where(self, arm: int | None = None) -> str:
        return ("" if arm is None else f"the {ARMS[arm]} arm of ") + f"region '{self.name}'"


@dataclass(frozen=True, eq=False)
class CovariateMatrix:
    """Covariates as numbers, without an intercept."""

    values: Floats  # columns by subjects
    names: tuple[str, ...]

    @cached_property
    def means(self) -> Floats:
        return row_means(self.values)

    @cached_property
    def variances(self) -> Floats:
        """With the divisor n."""
        return mean_squares(self.values - self.means[:, None])

    @cached_property
    def design(self) -> Floats:
        """An intercept, then each column at mean 0 and SD 1, which changes no fit and keeps its equations stable."""
        return with_intercept(scaled(self.values - self.means[:, None], self.variances))

    @cached_property
    def many_valued(self) -> Flags:
        """Whether each column has more than two values."""
        return np.array([has_many_values(column) for column in self.values], bool)


def row_means(rows: Floats) -> Floats:
    return rows @ np.full(rows.shape[1], 1 / rows.shape[1])


def mean_squares(rows: Floats) -> Floats:
    return np.vecdot(rows, rows) / rows.shape[1]


def scaled(rows: Floats, squares: Floats) -> Floats:
    """Each row over the root of its mean square. A row of zeros stays."""
    return rows * quotient(1, np.sqrt(squares))[:, None]


def with_intercept(rows: Floats) -> Floats:
    return np.vstack([np.ones(rows.shape[1]), rows])


def has_many_values(column: Floats) -> bool:
    return len(np.unique(column)) > 2


@dataclass(frozen=True, eq=False)
class RegionalTrial:
    order: Places  # for each subject here, its place in the arrays that were given
    regions: tuple[Region, ...]
    time: Floats
    event: Flags

    @classmethod
    def of(
        cls, region: NDArray[Any], experimental: Flags, time: Floats, event: Flags, names: Sequence[str] = ()
    ) -> "RegionalTrial":
        """`region` has codes from 0, which index `names` if there are any."""
        names = names or [str(code + 1) for code in range(int(region.max()) + 1)]
        cell = 2 * region.astype(np.intp) + ~experimental
        sizes = np.bincount(cell, minlength=2 * len(names)).reshape(-1, 2).tolist()
        regions, start = [], 0
        for index, (name, (treated, controls)) in enumerate(zip(names, sizes, strict=True)):
            size = treated + controls
            regions.append(Region(index, name, slice(start, start + size), (slice(0, treated), slice(treated, size))))
            start += size
            if not (treated and controls):
                raise Refusal(
                    f"{regions[-1].where(int(treated > 0))} has no subject. "
                    "Merge the region with another in the data, or leave it out with `where`. "
                    "Each changes the overall result."
                )
        order = np.argsort(cell, kind="stable")
        return cls(order, tuple(regions), time[order], event[order])

    def __len__(self) -> int:
        return len(self.order)

    @property
    def sizes(self) -> NDArray[np.int_]:
        return np.array([region.size for region in self.regions])

    @cached_property
    def codes(self) -> Places:
        """Each subject's region."""
        return np.repeat(np.arange(len(self.regions)), self.sizes)

    def columns(self, matrix: Floats, names: Sequence[str] = ()) -> CovariateMatrix:
        """From a matrix of subjects, in the order in which they were given, by columns."""
        values = np.ascontiguousarray(matrix.T, float).take(self.order, axis=1)
        return CovariateMatrix(values, tuple(names or (f"x{at + 1}" for at in range(len(values)))))

    def as_given(self, values: NDArray[Any]) -> NDArray[Any]:
        """One value for each subject, put back in the order in which the subjects were given."""
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored

    def normalised(self, weights: Floats) -> Floats:
        """Weights that sum to 1 in each region."""
        return np.concatenate([weights[region.rows] / weights[region.rows].sum() for region in self.regions])


@dataclass(frozen=True, eq=False)
class TargetMoments:
    """The target population's moments. With neither `rows` nor `sample`, they are known without error."""

    means: Floats
    variances: Floats  # E(x²) − E(x)²; NaN where not stated
    rows: slice | None = None  # the trial's subjects from whom they were estimated
    sample: Floats | None = None  # or the outside sample, as columns by subjects

    @property
    def size(self) -> float:
        """The number of subjects behind the moments."""
        if self.sample is not None:
            return self.sample.shape[1]
        return np.inf if self.rows is None else self.rows.stop - self.rows.start

    @classmethod
    def among(cls, columns: CovariateMatrix, region: Region | None = None) -> "TargetMoments":
        """The pooled trial, or one region of it."""
        if region is None:
            return cls(columns.means, columns.variances, rows=slice(0, columns.values.shape[1]))
        values = columns.values[:, region.rows]
        return cls(values.mean(axis=1), values.var(axis=1), rows=region.rows)

    @classmethod
    def of_sample(cls, sample: Floats) -> "TargetMoments":
        return cls(sample.mean(axis=1), sample.var(axis=1), sample=sample)
