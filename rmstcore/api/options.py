"""The functions' options, for editors and type checkers. `scripts/write_api_options.py` writes this file."""

# ruff: noqa: E501
# fmt: off
import datetime
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict

import pandas as pd


class SharedOptions(TypedDict, total=False):
    where: Mapping[Any, Any] | None
    """The rows to keep: for each column a value, a list or a condition."""
    columns: Mapping[Any, Any] | None
    """Merged over `data.columns`, role by role."""
    event_is: Literal["harmful", "beneficial"] | None
    """Decides which arm a difference favours."""
    inference: Literal["large_sample", "small_sample"] | None
    """Replaces the plan's `inference`."""
    subject: str | Iterable[Any] | None
    """The subject's ID. Without it, rows are numbered."""
    arm: str | Iterable[Any] | None
    """The treatment arm."""
    time: str | Iterable[Any] | None
    """The time to the event or to censoring, in `time_unit`."""
    event: str | Iterable[Any] | None
    """1 for an event and 0 for none."""
    censor: str | Iterable[Any] | None
    """Instead of `event`: 0 for an event, a positive integer for none."""
    region: str | Iterable[Any] | None
    """The region, for a `regional` analysis."""
    trial: str | Iterable[Any] | None
    """The trial or centre, for a `meta` analysis."""
    entry: str | Iterable[Any] | None
    """The date or time of entry, for cutoffs."""
    join: pd.DataFrame | str | os.PathLike[str] | None
    """Subject-level columns, matched on subject."""
    layout: Literal["adam"] | None
    """`adam` maps the ADaM names and sets `first_day: 1`."""
    first_day: float | None
    """The time of an event on the day of entry."""
    event_values: str | float | Iterable[str | float] | None
    """The values of `event` that mean an event."""
    censored_values: str | float | Iterable[str | float] | None
    """The values of `event` that mean none."""
    categorical: str | Iterable[str] | None
    """Numeric covariates to treat as categories."""
    baseline: str | Iterable[str] | None
    """Columns for the baseline table, besides the covariates."""
    spellings: Literal["refuse", "merge", "distinct"] | None
    """For labels of one column that differ only in letter case, spaces or hyphens."""
    check_dates: bool | None
    """With `layout: adam`: the time must agree with ADT and the entry date."""
    read: Mapping[Any, Any] | None
    """How the files are read, where inference will not do."""
    pins: Mapping[Any, Any] | None
    """What a file must be, by its path as written."""
    seed: int | None
    """For all resampling."""
    confidence: float | None
    """The level of two-sided intervals."""
    cutoff: float | str | datetime.date | None
    """A date, or a number where entry is a number."""


class TwoArmOptions(SharedOptions, total=False):
    methods: Literal["km", "marginal", "ipcw", "pseudo", "permutation"] | Iterable[Literal["km", "marginal", "ipcw", "pseudo", "permutation"]] | None
    """The Kaplan-Meier area, plain or adjusted; regression by censoring weights or on pseudo-values; or permutation."""
    covariates: str | Iterable[str] | None
    """For `marginal`, `ipcw` and `pseudo`: the columns to adjust for."""
    reference: Mapping[Any, Any] | None
    """For a categorical covariate, the level with which the others are compared; by default its first."""
    missing: Literal["refuse", "complete_cases", "indicator"] | None
    """What happens where a covariate is missing."""
    censoring_ties: Literal["survrm2", "events_first"] | None
    """For `ipcw`: the censoring curve's rule at tied times. `survrm2` matches survRM2 and SAS."""
    by: str | Mapping[Any, Any] | Iterable[str | Mapping[Any, Any]] | None
    """One or more columns of subgroups, each with a test of interaction. A number may have cut points."""
    strata: str | Iterable[str] | None
    """The columns by which randomisation was stratified. `km` and `permutation` average the strata's means, and `marginal` adjusts for them."""
    margin: float | None
    """The non-inferiority margin of the difference, in the time unit."""
    curve: bool | None
    """For `km`: the difference at every horizon, with a simultaneous band."""
    resamples: int | None
    """The number of resamples for that band."""
    permutations: int | None
    """For `permutation`: the number of shuffles."""
    summaries: Mapping[Any, Any] | None
    """Adds quartiles, rates, the log-rank test and the hazard ratio. `{}` takes the defaults."""


class RegionalOptions(SharedOptions, total=False):
    covariates: str | Iterable[str] | None
    """The columns to balance. Only `known` weights need none."""
    weightings: Literal["calibration", "logit", "boosted", "known"] | Iterable[Literal["calibration", "logit", "boosted", "known"]] | None
    """How each region is weighted to the target."""
    sampling_score: str | None
    """For `known`: the column whose inverse is the weight."""
    estimators: Literal["augmented", "km", "gformula", "hajek"] | Iterable[Literal["augmented", "km", "gformula", "hajek"]] | None
    """The estimators to use with each weighting."""
    moments: int | None
    """For `calibration`: 1 matches means, and 2 also mean squares."""
    target: Literal["pooled"] | Mapping[Any, Any] | None
    """The population to which every region is weighted."""
    outcome_covariates: str | Iterable[str] | None
    """For `gformula` and `augmented`: the outcome model's columns; by default `covariates`."""
    link: Literal["identity", "log"] | None
    """The outcome model's link."""
    propensity: Literal["constant", "estimated"] | Mapping[Any, Any] | None
    """The probability of the experimental arm: constant in each region, a column, or estimated in each region by logistic regression on `covariates`."""
    variance: Literal["corrected", "published"] | None
    """`corrected` allows for all that is estimated; `published` is the paper's."""
    censoring_ties: Literal["events_first", "survrm2"] | None
    """The censoring curve's rule at tied times. The paper's authors use `survrm2`."""
    global_weights: Literal["sample_size", "inverse_variance"] | None
    """How the global estimate weights the regions."""
    retained_fraction: float | None
    """The fraction of the global effect that a region must keep under MHLW Method 1."""
    missing: Literal["refuse", "complete_cases", "indicator"] | None
    """What happens where a covariate is missing."""
    screening: Mapping[Any, Any] | None
    """Tests candidates for interaction with treatment."""


class MetaOptions(SharedOptions, total=False):
    methods: Literal["pooled_km", "pooled_exponential", "naive_km", "peto_quintile", "peto_yearly", "stewart_parmar", "cox"] | Iterable[Literal["pooled_km", "pooled_exponential", "naive_km", "peto_quintile", "peto_yearly", "stewart_parmar", "cox"]] | None
    """The methods. The first is the primary one."""
    models: Literal["fixed", "dl", "reml", "pm", "dl_hk", "reml_hk", "pm_hk", "size"] | Iterable[Literal["fixed", "dl", "reml", "pm", "dl_hk", "reml_hk", "pm_hk", "size"]] | None
    """How the trials' estimates are pooled; `_hk` adds Hartung-Knapp. The first is the primary one. `size` is recommended: it weights by the trials' sizes, and so needs patient data."""
    tail: Literal["refuse", "brown", "exclude", "late_hazard"] | None
    """For a trial whose follow-up ends before a horizon: stop, extrapolate, or leave it out. To extrapolate, `late_hazard` is recommended."""
    uninformative: Literal["refuse", "exclude"] | None
    """For a trial with one arm, no events or zero variance: stop, or leave it out."""
    bootstrap: int | None
    """The number of resamples for the Peto and Stewart-Parmar methods."""
    se_ceiling: float | None
    """Karrison's check: warn where the standard error of S(horizon) exceeds this."""
    by: str | None
    """A column, constant within each trial, that puts trials in subgroups."""
    subgroups: Mapping[Any, Any] | None
    """Instead of `by`: each subgroup's trials, by name."""
    published: pd.DataFrame | str | os.PathLike[str] | Mapping[str, Any] | None
    """Trials known only by a published result: a file, or these keys."""


class TippingPointOptions(SharedOptions, total=False):
    dropouts: Mapping[Any, Any] | None
    """A condition, as in `where`, on the subjects without the event."""
    margin: float | None
    """Makes the claim non-inferiority at this margin, not benefit."""
    scenarios: Mapping[Any, Any] | Iterable[Mapping[Any, Any]] | None
    """Assumptions to show besides the four standard ones."""


class CompetingRisksOptions(SharedOptions, total=False):
    competing: Mapping[Any, Any] | None
    """A condition, as in `where`, on the subjects without the event."""
    methods: Literal["aalen_johansen", "pseudo"] | Iterable[Literal["aalen_johansen", "pseudo"]] | None
    """The first is primary. The Aalen-Johansen estimates are always given."""
    covariates: str | Iterable[str] | None
    """For `pseudo`: the columns to adjust for."""
    reference: Mapping[Any, Any] | None
    """A categorical covariate's reference level, if not its first."""
    missing: Literal["refuse", "complete_cases", "indicator"] | None
    """What happens where a covariate is missing."""
    margin: float | None
    """The non-inferiority margin of the difference in time lost."""


class DesignOptions(TypedDict, total=False):
    event_is: Literal["harmful", "beneficial"] | None
    """Decides which sign of a difference is a benefit."""
    confidence: float | None
    """The level of intervals, and one minus that of tests."""
    title: str | None
    """Its heading in the report."""
    replicates: int | None
    """The number of trials where it is simulated."""
    stream: str | None
    """Scenarios with one stream use the same random numbers. By default it is the `id`."""
    chunk: int | None
    """The most replicates in one job. It changes no result."""
    compare: Mapping[Any, Any] | Iterable[Mapping[Any, Any]] | None
    """Outside figures to set beside the results."""
    regions: Mapping[Any, Any] | Iterable[Mapping[Any, Any]] | None
    """Instead of `size`: each region's."""
    allocation: float | None
    """Experimental subjects for each control, within each region."""
    experimental: float | Mapping[str, Any] | None
    """The arm's hazard: a number, or `rates` and more."""
    control: float | Mapping[str, Any] | None
    """Likewise."""
    accrual: float | Mapping[str, Any] | None
    """The length of uniform entry from time 0, or `until` and `shares`."""
    loss: float | Mapping[Any, Any] | None
    """The hazard of loss to follow-up: a number, or `experimental` and `control`."""
    cutoff: float | str | datetime.date | None
    """Instead: the last look. The others fall at the `fractions`."""
    horizons: float | Iterable[float] | None
    """The horizons."""
    retained_fraction: float | None
    """For MHLW Method 1, with `regions`."""
    both_inferences: bool | None
    """Adds each method under `inference: small_sample`, and the coverage of every interval."""
    permutations: int | None
    """Adds the method `permutation`, with this many shuffles."""
    band_resamples: int | None
    """Adds the coverage of the simultaneous band, with this many resamples."""
    efficacy: Mapping[Any, Any] | None
    """As in a plan."""
    margin: float | None
    """For `rmst` and `windows`: the non-inferiority margin of the difference, in the time unit."""
    start: float | str | datetime.date | None
    """When accrual starts, as a date or a number, for the plan's cutoffs."""
    consistency: float | None
    """With `regions`: the target for each MHLW method."""
    futility: Mapping[Any, Any] | None
    """As in a plan, but the design gives `beta` and `effect`."""
    efficacy_only: int | Iterable[int] | None
    """The looks, counted from 1, that do not test futility."""
    futility_only: int | Iterable[int] | None
    """The looks, counted from 1, that do not test efficacy."""
    tests: Literal["rmst"] | Iterable[Literal["rmst"]] | None
    """Only the RMST test can be sized."""
    looks: float | Iterable[float] | None
    """The cutoffs, from the start of accrual. The last is final."""
    fractions: float | Iterable[float] | None
    """By which the error is spent, ending in 1. With one horizon, by default the information's."""
    rmst_horizons: float | Iterable[float] | None
    """The horizon of each look, or one for all."""
