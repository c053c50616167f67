"""The JSON records that pass between the command, the jobs and later runs. They are plain dicts when read."""

from typing import Any, NotRequired, TypedDict

Fingerprint = dict[str, str]  # the SHA-256 of each part of what a folder was made from
EngineOrNone = dict[str, str] | Any  # a `reporting.engines.Engine`; None without a report, where no rule reads it


class Software(TypedDict):
    rmstcore: str  # its version
    code: str  # SHA-256
    python: str
    packages: dict[str, str]  # the versions of the main ones, or in an environment of all


class Installation(Software):
    implementation: str
    platform: str
    blas: dict[str, str | None]


class GitState(TypedDict):
    commit: str
    plan_as_committed: bool


class InputFile(TypedDict):
    copy: str  # its place in the cut's folder
    sha256: str
    bytes: int


class PlanAmendment(TypedDict):
    time: str
    user: str
    reason: str
    changes: list[str]
    after: NotRequired[list[str]]  # the cuts that had been sealed before it


class LockStatus(TypedDict):
    time: str
    user: str
    amendments: list[PlanAmendment]
    analyses: dict[str, str]  # by ID: `pre-specified`, `amended`, `added later` or `locked after a run`
    former_primary: NotRequired[str | None]  # the analysis locked as primary, if another has taken its place


class RunRecord(TypedDict):
    """What a run is given besides plan and data."""

    time: int  # seconds since 1970, UTC; the only clock that any output may show
    software: Software
    engine: EngineOrNone
    fingerprint: Fingerprint
    git: GitState | None


class CutRecord(RunRecord):
    """A cut's `inputs/run.json`."""

    format: int
    files: dict[str, InputFile]  # by the path that the plan writes
    plan_sha256: str  # of this cut's part of the plan
    lock: LockStatus | None
    amendment: str  # the reason given for a change of sequential design, or empty
    rules: dict[str, list[str]]  # for each rule that makes this cut, the rules whose files it reads
    earlier: list[str]  # the cuts that this one builds on, oldest first
    time_stated: NotRequired[bool]  # `time` is from SOURCE_DATE_EPOCH, and not from the clock
    portable: NotRequired[bool]  # absent where 1.0.0 sealed the cut, with the arithmetic of its processor
    dummy_arms: NotRequired[dict[str, list[str]]]  # in a dry run, the values to draw by column. No data are copied
    reproduces: NotRequired[str]  # in a rerun by `rmst reproduce`, the SHA-256 of the original's manifest
