"""Which trials each method pools at each horizon. A trial is left out only where the plan allows it, and is named."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmstcore.analyses.job import Job
from rmstcore.errors import Refusal, listing
from rmstcore.kinds.meta.methods import METHODS
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.sources import Sources, named
from rmstcore.results.output import Output
from rmstcore.results.rows import exact
from rmstcore.statistics.times import Flags


class Reason(NamedTuple):
    key: str  # of the plan, whose value `exclude` allows it; empty where no choice is needed
    words: str


REASONS = {
    "one_arm": Reason("uninformative", "patients in one arm only"),
    "short_follow_up": Reason("tail", "follow-up that ends before the horizon"),
    "not_published": Reason("tail", "no published result at the horizon"),
    "no_events": Reason("uninformative", "no events, and so zero variance"),
    "zero_variance": Reason("uninformative", "zero variance"),
    "no_hazard_ratio": Reason("uninformative", "no finite hazard ratio"),
    "no_patient_data": Reason("", "no patient data"),
}
Analysis = tuple[str, float | None]  # a method and a horizon


@dataclass(frozen=True, eq=False)
class TrialSelection:
    job: Job[Meta]
    sources: Sources
    excluded: dict[Analysis, dict[str, str]]  # each trial's reason

    @classmethod
    def of(cls, job: Job[Meta], sources: Sources) -> "TrialSelection":
        """Refuses, with every fault at once, unless the plan provides for each trial that cannot be pooled."""
        entry = job.entry
        analyses = [(method, horizon) for method in entry.methods for horizon in entry.horizons_of(method)]
        selection = cls(job, sources, {each: dict(_reasons(entry, sources, *each)) for each in analyses})
        if len(selection.everyone) == 1:
            raise Refusal(
                f"the data have only {named(selection.everyone)}, and a meta-analysis needs two or more.\n"
                "Check `data.columns.trial` and `where`, add trials with `published`, or use `kind: two_arm`."
            )
        selection._require_consent()
        selection._require_two()
        return selection

    @property
    def everyone(self) -> list[str]:
        return [*self.sources.names, *self.sources.one_armed, *self.sources.published]

    def pooled(self, method: str, horizon: float | None) -> list[str]:
        """The trials that are analysed. Stewart and Parmar's control curve keeps those that have no hazard ratio."""
        excluded = self.excluded[method, horizon]
        kept = (None, "no_hazard_ratio") if METHODS[method].keeps_controls else (None,)
        return [trial for trial in self.everyone if excluded.get(trial) in kept]

    def write(self, output: Output) -> None:
        for (method, horizon), excluded in self.excluded.items():
            output.add(method, horizon, "", "trials", {"count": len(self.everyone), "k": self._k(method, horizon)})
            for trial, reason in excluded.items():
                output.add(method, horizon, trial, "excluded", {reason: 1}, note=REASONS[reason].words)
        said: dict[tuple[str, float | None], list[str]] = {}
        for (reason, horizon, trials), methods in self._grouped().items():
            which = (
                "the analysis"
                if methods == self.job.entry.methods
                else listing(METHODS[name].label for name in methods)
            )
            sentence = f"Left out of {which}{self._at(horizon)} for {REASONS[reason].words}: {named(trials)}."
            if reason == "no_hazard_ratio" and any(METHODS[name].keeps_controls for name in methods):
                sentence += " Their control patients stay in the Stewart-Parmar control curve."
            said.setdefault((reason, horizon), []).append(sentence)
        for (reason, horizon), sentences in said.items():
            output.warn(reason, " ".join(sentences), horizon=horizon)

    def _k(self, method: str, horizon: float | None) -> int:
        return len(self.everyone) - len(self.excluded[method, horizon])

    def _at(self, horizon: float | None) -> str:
        return "" if horizon is None else f" at {exact(horizon)} {self.job.unit}"

    def _grouped(self) -> dict[tuple[str, float | None, tuple[str, ...]], list[str]]:
        """The methods that lose the same trials for the same reason, by reason, horizon (if it matters) and trials."""
        groups: dict[tuple[str, float | None, tuple[str, ...]], list[str]] = {}
        for reason in REASONS:
            for (method, horizon), excluded in self.excluded.items():
                if trials := tuple(trial for trial, its in excluded.items() if its == reason):
                    timeless = reason in ("one_arm", "no_hazard_ratio", "no_patient_data")
                    methods = groups.setdefault((reason, None if timeless else horizon, trials), [])
                    methods += [method] * (method not in methods)
        return groups

    def _require_consent(self) -> None:
        lines, refused = [], {}
        for (reason, horizon, trials), methods in self._grouped().items():
            key, words = REASONS[reason]
            if key and getattr(self.job.entry, key) != "exclude":
                lines.append(f"- {words}{self._in(reason, horizon, methods)}: {named(trials)}")
                refused[reason] = key
        if not lines:
            return
        if "short_follow_up" in refused:
            largest = min(curve.largest_horizon for pair in self.sources.patients.curves for curve in pair)
            lines.append(
                f"The largest horizon that every trial's follow-up reaches is {exact(largest)} {self.job.unit}. For a "
                "later one, set `tail: late_hazard` or `tail: brown` to extrapolate, or `tail: exclude` to leave such "
                "trials out."
            )
        if "not_published" in refused:
            lines.append("Add the missing published results, or set `tail: exclude` to leave those trials out there.")
        if "uninformative" in refused.values():
            lines.append(
                "Set `uninformative: exclude` to leave out, and list, the trials that cannot be weighted; "
                "or merge small ones in the data, or drop them with `where`. Each changes the overall result."
            )
        if {"no_events", "zero_variance"} & set(refused) and not self.job.entry.published:
            lines.append("`models: [size]`, with no other model, keeps a trial of zero variance unless all have it.")
        raise Refusal("\n".join(["some trials cannot be pooled as planned.", *lines]), self._lists())

    def _in(self, reason: str, horizon: float | None, methods: list[str]) -> str:
        if reason in ("short_follow_up", "not_published") and horizon is not None:
            return f" of {exact(horizon)} {self.job.unit}"
        return "" if reason == "one_arm" else f", for {listing(methods)}{self._at(horizon)}"

    def _require_two(self) -> None:
        for (method, horizon), excluded in self.excluded.items():
            if self._k(method, horizon) < 2:
                left = [trial for trial in self.everyone if trial not in excluded]
                lost = [
                    f"- {why.words}: {named(trials)}"
                    for reason, why in REASONS.items()
                    if (trials := [trial for trial, its in excluded.items() if its == reason])
                ]
                head = f"{method}{self._at(horizon)} is left with {f'only {named(left)}' if left else 'no trial'}"
                remedy = "Change `horizons`, `tail` or `methods`, merge small trials, or use `kind: two_arm`."
                lines = [f"{head}, and a meta-analysis needs two or more. The others have:", *lost, remedy]
                raise Refusal("\n".join(lines), self._lists())

    def _lists(self) -> dict[str, str]:
        """Every trial that cannot be pooled, where a message has room only for the first."""
        if all(len(trials) <= 10 for _, _, trials in self._grouped()):
            return {}
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["method", "horizon", "trial", "reason"])
        for (method, horizon), excluded in self.excluded.items():
            writer.writerows([method, exact(horizon), trial, REASONS[its].words] for trial, its in excluded.items())
        return {"trials-not-pooled.csv": text.getvalue()}


def _reasons(entry: Meta, sources: Sources, method: str, horizon: float | None) -> Iterator[tuple[str, str]]:
    """Each trial that this method cannot pool, with the first reason why not."""
    if sources.trials:
        yield from _patient_reasons(entry, sources, method, horizon)
    yield from ((trial, "one_arm") for trial in sources.one_armed)
    for trial, results in sources.published.items():
        if "published" not in METHODS[method].options:
            yield trial, "no_patient_data"
        elif horizon not in results:
            yield trial, "not_published"
        elif results[horizon].variance == 0:
            yield trial, "zero_variance"


def _patient_reasons(entry: Meta, sources: Sources, method: str, horizon: float | None) -> Iterator[tuple[str, str]]:
    trials, declared, faults = sources.patients, METHODS[method], dict[str, Flags]()
    at = np.array([horizon or np.inf])
    if horizon is not None and not entry.extrapolates:
        faults["short_follow_up"] = ~trials.supports(at)[:, 0]
    if declared.has_trial_areas:
        flat = declared.function(trials, at, entry.tail_model).difference_variance[:, 0] == 0
        if entry.pools_zero_variance and not (flat | faults.get("short_follow_up", False)).all():
            flat[:] = False
        counted = np.array([np.inf]) if declared.all_follow_up else at
        faults["no_events"] = flat & (trials.events_through(counted)[:, 0] == 0)
        faults["zero_variance"] = flat
    if declared.needs_hazard_ratio:
        faults["no_hazard_ratio"] = np.isnan(sources.hazard_ratios[0])
    for place, trial in enumerate(sources.names):
        if reason := next((reason for reason, flags in faults.items() if flags[place]), None):
            yield trial, reason
