"""What every entry of `analyses` has, and what shared code may ask of one, whatever its kind."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import Field, field_validator

from rmstcore.plan.base import PRESENTATION, Arms, EventIs, Id, InferenceFor, Missing, Model, OneOrMore, Text
from rmstcore.plan.conditions import Where, condition_text, merged
from rmstcore.plan.data import Columns, Cut, Data
from rmstcore.plan.recomputation import Recomputation


@dataclass(frozen=True)
class ReasonRule:
    """Picks out, of the subjects without the event, those whose follow-up ended for some reasons."""

    key: str  # in the analysis's entry
    where: Where
    is_event: bool = False  # a competing event, which settles the outcome; otherwise the outcome stays unknown

    @property
    def text(self) -> str:
        return " and ".join(condition_text(name, condition) for name, condition in self.where.items())


@dataclass(frozen=True)
class Needs:
    """The columns that an analysis reads, by their names in the plan."""

    roles: tuple[str, ...] = ()  # of region, trial and entry: `data.columns` must map them
    labels: tuple[str, ...] = ()  # text, such as `strata`, that is never missing unless it is `optional`
    numbers: tuple[str, ...] = ()  # finite numbers that are never missing, such as a sampling score
    covariates: tuple[str, ...] = ()  # numbers, or labels if text or in `data.categorical`; see `missing`
    missing: Missing = "refuse"  # complete_cases drops and counts subjects; indicator leaves the gaps in
    optional: tuple[str, ...] = ()  # the labels and numbers that may have gaps, or be absent from a side file
    reason: ReasonRule | None = None  # fills `Subjects.reason`


@dataclass(frozen=True)
class SideFile:
    """A further table that an analysis reads, such as target subjects or published results."""

    path: str
    needs: Needs


@dataclass(frozen=True)
class SupportRules:
    """What an analysis asks of its groups' arms and follow-up, which `rmst check` tests."""

    horizons: Sequence[float]  # that each arm's follow-up must reach
    allows_one_arm: bool = False  # in a group
    one_arm_key: str = ""  # the plan's key that could allow that
    if_short: str = ""  # where short follow-up is no fault, what follows from it, with `{}` for the horizons
    short_key: str = ""  # the plan's key that could allow that
    within: Sequence[str] | None = None  # the columns that form those groups, if not all its required labels


def check_margin(margin: float | None, horizons: Sequence[float]) -> None:
    """Raise a ValueError for a non-inferiority margin that no result could fail."""
    if margin is not None and margin >= max(horizons):
        raise ValueError(
            f"`margin` is {margin:g}, but no difference can exceed the horizon of {max(horizons):g}; "
            "give the margin in the plan's time unit"
        )


@dataclass(frozen=True)
class PrimaryTest:
    """Where the test is that a family of `multiplicity` takes from an analysis."""

    method: str
    horizon: float | None
    term: str = "difference"  # whose `estimate` and two-sided `p` give the one-sided p-value
    margin: float | None = None  # with one, it is the `one_sided_p` of the term `non_inferiority`
    against_rmst: bool = False  # the term falls as the RMST grows, as time lost and hazards do
    independent_arms: bool = False  # the control's estimate rests on its own subjects alone, as Dunnett's test needs


class AnalysisBase(Model):
    ROLES: ClassVar[tuple[str, ...]] = ()  # of region, trial and entry: `data.columns` must map them
    TAKES_LOOKS: ClassVar[bool] = False  # its result at a cut is frozen, and its later cuts build on that
    MAY_LACK_SUBJECTS: ClassVar[bool] = False  # its side files can be all its data
    OF_TIME_LOST: ClassVar[bool] = False  # its arms and contrasts are of time lost, and so run against the RMST
    GROWING: ClassVar[tuple[str, ...]] = ("cuts",)  # the keys that gain a value at each cut, which is no change

    if TYPE_CHECKING:  # each kind declares it, after these keys
        kind: str

    id: Id = Field(description="Names the analysis in results and file names.")
    title: Annotated[Text | None, PRESENTATION] = Field(None, description="Its heading in the report.")
    where: Where = Field({}, description="Merged over `data.where`, column by column.")
    columns: Columns | None = Field(None, description="Merged over `data.columns`, role by role.")
    arms: Arms | None = Field(None, description="Replaces `data.arms`.")
    event_is: EventIs | None = Field(None, description="Replaces `data.event_is`.")
    inference: InferenceFor | None = Field(None, description="Replaces the plan's `inference`.")
    cuts: OneOrMore[Id] | None = Field(None, description="The cuts at which it runs; by default all.")

    @field_validator("columns")
    @classmethod
    def _same_subjects(cls, columns: Columns | None) -> Columns | None:
        if columns and columns.subject:
            raise ValueError("`subject` is the same for every analysis; state it under `data.columns`")
        return columns

    def effective_data(self, data: Data) -> Data:
        """`data` as it holds for this analysis, with its own `where`, `columns`, `arms` and `event_is`."""
        own: dict[str, object] = {
            "where": merged(data.where, self.where),
            "arms": self.arms or data.arms,
            "event_is": self.event_is or data.event_is,
        }
        roles = self.columns.model_dump(exclude_none=True) if self.columns else {}
        if "censor" in roles:
            own |= {"event_values": None, "censored_values": None}
        replaced = {"event": None, "censor": None} if roles.keys() & {"event", "censor"} else {}
        return data.model_copy(update=own | {"columns": data.columns.model_copy(update=replaced | roles)})

    @property
    def group_name(self) -> str:
        """What the `group` of its result rows is: a region, a trial or a column's level."""
        return "group"

    def needs(self) -> Needs:
        return Needs()

    def recomputations(self) -> Iterable[Recomputation]:
        """The rows that `check.R` computes again. It lists all others as not covered."""
        return ()

    def derived_levels(self) -> dict[str, list[str]]:
        """The levels that it makes of a column of numbers, by column."""
        return {}

    def side_files(self) -> dict[str, SideFile]:
        """By the name of the frame that each becomes."""
        return {}

    def reads_subjects(self) -> bool:
        """False where the side files are all its data."""
        return True

    def runs_at(self, cut: Cut) -> bool:
        return self.cuts is None or cut.id in self.cuts

    def follow_up_needed(self, cut: Cut) -> float:
        """The time after entry beyond which no event alters its estimates."""
        return max(getattr(self, "horizons", None) or [math.inf])

    def without_small_sample_rule(self) -> dict[str, str]:
        """Words for each of its methods that `inference: small_sample` leaves as it is. No name stands for all."""
        return {"": f"an analysis of the kind {self.kind}"}

    def primary_test(self) -> PrimaryTest | None:
        """None if it cannot be in a family of `multiplicity`."""
        return None

    def support_rules(self) -> SupportRules:
        return SupportRules(getattr(self, "horizons", ()))

    def check_cuts(self, cuts: list[Cut]) -> None:
        """Raise a ValueError if this entry cannot run at these cuts, which are all of its own."""

    @classmethod
    def cut_faults(cls, entries: list[Self], data: Data, cut: Cut, later: list[Cut]) -> Iterable[tuple[str, str]]:
        """Each key of a cut that does not suit the entries of this kind that run there, and a sentence about it."""
        return ()

    def cautions(self, cuts: list[Cut]) -> Iterable[str]:
        """Warnings that need all the plan's cuts. No results hold these, as a later cut must not change them."""
        return ()

    def at_cuts(self, cuts: list[Cut]) -> Self:
        """This entry as it stands after these of its cuts, with nothing in it that concerns a later one."""
        return self.model_copy(update={"cuts": [cut.id for cut in cuts]})

    def changes_since(self, earlier: Self, then: Cut, now: Cut) -> Iterable[str]:
        """In words, how what its `GROWING` keys say of this cut differs from what they said of an earlier one."""
        return ()
