"""Absolute standardised mean differences against the target, as in Web Appendix G."""

from dataclasses import dataclass

import numpy as np

from rmstcore.statistics.kaplan_meier import quotient
from rmstcore.statistics.regional.trial import has_many_values
from rmstcore.statistics.times import Floats


@dataclass(frozen=True, eq=False)
class Spread:
    means: Floats
    variances: Floats  # NaN where a target does not state one


def binary_ends(values: Floats) -> Floats:
    """The lower and the upper value of each column that has only two, as two rows; NaN for the other columns."""
    ends = [(np.nan, np.nan) if has_many_values(column) else (column.min(), column.max()) for column in values]
    return np.array(ends).reshape(-1, 2).T


def stated_spread(means: Floats, variances: Floats, binary: Floats) -> Spread:
    """A binary column's variance is q(1 − q), whatever its two values."""
    return Spread(means, np.where(np.isnan(binary[0]), variances, abs((means - binary[0]) * (binary[1] - means))))


def spread(values: Floats, p: Floats | None, binary: Floats) -> Spread:
    """The mean and Σ p (x − mean)²/(1 − Σp²) of each row, under weights that sum to 1, by default equal."""
    if p is None:
        p = np.full(values.shape[1], 1 / values.shape[1])
    means = values @ p
    return stated_spread(means, quotient(np.square(values - means[:, None]) @ p, np.asarray(1 - p @ p)), binary)


def smd(group: Spread, target: Spread) -> Floats:
    """|difference| over the root of the mean variance. The group's variance stands in for one that is not stated."""
    variances = (group.variances + np.where(np.isnan(target.variances), group.variances, target.variances)) / 2
    gaps = abs(group.means - target.means)
    gaps[gaps <= 1e-14 * abs(target.means)] = 0  # or a constant column would be rounding over rounding
    return np.where((variances == 0) & (gaps > 0), np.inf, quotient(gaps, np.sqrt(variances)))
