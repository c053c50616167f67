"""What every kind of scenario has."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import Field, model_validator

from rmstcore.plan.base import Id, Model, Positive, Text

Rate = Annotated[float, Field(ge=0, le=1e6)]
Share = Annotated[float, Field(ge=0, le=1)]
MOST_SUBJECTS = 1_000_000  # in a trial or a region
SMALL_SAMPLE = ".small_sample"  # ends the name of a method under that inference
COMPARED = ("truth", "bias", "empirical_se", "average_se", "coverage", "power", "rate", "mean")


def require_distinct(key: str, part: str, values: Iterable[str]) -> None:
    if twice := [value for value, count in Counter(values).items() if count > 1]:
        raise ValueError(f"`{key}` has two entries with the `{part}` '{twice[0]}'; rename one")


def require_increasing(key: str, values: Sequence[float]) -> None:
    for earlier, later in pairwise(values):
        if later <= earlier:
            raise ValueError(f"`{key}` must increase, but has {later:g} after {earlier:g}")


class OutsideFigures(Model):
    method: Text = Field(description="The method, as in results.csv.")
    horizon: Positive | None = Field(None, description="The horizon, likewise.")
    group: str = Field("", description="The group, likewise.")
    term: Text = Field("difference", description="The term, likewise.")
    truth: float | None = Field(None, description="The source's true value.")
    bias: float | None = Field(None, description="Its bias.")
    empirical_se: Positive | None = Field(None, description="Its empirical standard error.")
    average_se: Positive | None = Field(None, description="Its average standard error.")
    coverage: Share | None = Field(None, description="Its coverage, as a fraction.")
    power: Share | None = Field(None, description="Its power, as a fraction.")
    rate: Share | None = Field(None, description="Its rate, such as that of stopping, as a fraction.")
    mean: float | None = Field(None, description="Its mean, such as that of the study time.")

    @property
    def stated(self) -> dict[str, float]:
        return {stat: getattr(self, stat) for stat in COMPARED if getattr(self, stat) is not None}

    @model_validator(mode="after")
    def _has_a_figure(self) -> Self:
        if not self.stated:
            raise ValueError(f"has no figure to compare; give one of {', '.join(COMPARED)}")
        return self


class Comparison(Model):
    source: Text = Field(description="Where the figures come from.")
    replicates: int = Field(1000, ge=1, description="The number of replicates behind them.")
    margin: float = Field(0, ge=0, description="Added to each tolerance, such as 0.005 for two printed decimals.")
    figures: list[OutsideFigures] = Field(min_length=1, description="Each names a term of the results.")


class ScenarioBase(Model):
    CHUNK: ClassVar[int]  # the default: some seconds of work, beside which a job's start-up is small
    TIME_UNIT: ClassVar[str | None] = None  # where the kind's model is stated in one unit

    if TYPE_CHECKING:  # each kind declares it, after these keys
        kind: str

    id: Id = Field(description="Names the scenario in results and file names.")
    title: Text | None = Field(None, description="Its heading in the report.")
    replicates: int = Field(ge=2, le=1_000_000, description="The number of simulated data sets.")
    stream: Id | None = Field(
        None, description="Scenarios with one stream use the same random numbers. By default it is the `id`."
    )
    chunk: int | None = Field(None, ge=1, description="The most replicates in one job. It changes no result.")
    compare: list[Comparison] = Field([], description="Outside figures to set beside the results.")

    @property
    def subjects(self) -> int:
        """In one data set."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _each_figure_once(self) -> Self:
        figures = [one for comparison in self.compare for one in comparison.figures]
        keys = Counter((one.method, one.horizon, one.group, one.term, stat) for one in figures for stat in one.stated)
        for (method, _, _, term, stat), count in keys.items():
            if count > 1:
                raise ValueError(f"`compare` gives the {stat} of {method}'s {term} twice; keep one")
        return self
