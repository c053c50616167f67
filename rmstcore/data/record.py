"""What the validate stage hands on besides rows and frames: each analysis's state, and the cut's record."""

from typing import Any, Literal, TypeAlias, TypedDict

from pydantic import Field

from rmstcore.results.output import State

Topic = Literal["checks", "covariates", "matched", "merged", "read_as"]
# By `Topic` and then by column. The stored record has `rows` and `warnings` beside the topics.
Noted: TypeAlias = dict[str, dict[str, int | str | list[str] | dict[str, str]]]
Inferred: TypeAlias = dict[str, str | int]  # what a reader settled because the plan does not state it


class _Keyed(State):
    """Its fields can also be read by key, as those of the stored JSON are."""

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]


class BaselineColumn(_Keyed):
    column: str
    label: str
    levels: list[str] | None  # None for a number


class AuxiliaryCounts(_Keyed):
    path: str
    read: int
    incomplete: int
    analysed: int


class DataDescription(_Keyed):
    """The state of the stage. The defaults are for an analysis that reads no subjects."""

    arms: dict[str, str] = Field(default={"experimental": "Experimental", "control": "Control"})  # for display
    parameter: str = ""  # ADaM's name of the endpoint
    levels: dict[str, list[str]] = Field(default_factory=dict)  # by column of categories or groups
    entry_is_date: bool = False
    other_arms: list[str] = Field(default_factory=list)
    missing: list[str] = Field(default_factory=list)  # the covariates that have gaps
    censoring_codes: list[str] = Field(default_factory=list)
    regions: list[str] = Field(default_factory=list)
    trials: list[str] = Field(default_factory=list)
    baseline: list[BaselineColumn] = Field(default_factory=list)
    labels: dict[str, str] = Field(default_factory=dict)  # by column
    columns: dict[str, str] = Field(default_factory=dict)  # by role
    filter: dict[str, str] = Field(default_factory=dict)  # each condition in words, by column
    side_files: dict[str, AuxiliaryCounts] = Field(default_factory=dict)  # by the name of the frame


class ColumnRecord(TypedDict):
    name: str
    label: str
    type: str | None
    inferred: Inferred


class FileRecord(TypedDict):
    path: str
    format: str
    rows: int
    inferred: Inferred
    columns: dict[str, ColumnRecord]


class ValidationRecord(TypedDict):
    """`data/validation.json`: what was read, and what was inferred."""

    format: int
    cut: str
    files: list[FileRecord]
    analyses: dict[str, Noted]
