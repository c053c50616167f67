"""How a kind says which of its result rows `check.R` can compute again. `reports/check.R` reads these fields."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Split:
    """A column that puts subjects in groups. A row's `group` is `prefix` and then the level."""

    column: str = ""
    _: KW_ONLY
    role: Literal["region", "trial", ""] = ""  # instead of a column
    prefix: str = ""
    points: Sequence[float] = ()  # for a number: each begins a new level
    levels: Sequence[str] = ()  # the names of those levels, one more than the points


@dataclass(frozen=True)
class Recomputation:
    """The rows of one `method`, at each horizon and in each group."""

    estimator: Literal["rmst", "marginal", "rate", "quantile", "logrank", "cox"]  # a function in `check.R`
    method: str
    horizons: Sequence[float] = ()
    _: KW_ONLY
    by: Sequence[Split] = ()  # crossed, with "; " between their parts of `group`; none for all subjects
    strata: Sequence[str] = ()
    goes_further: bool = False  # it may have estimates where R has none, as by a tail; those are left unchecked
    options: Mapping[str, object] = field(default_factory=dict)  # the estimator's own
