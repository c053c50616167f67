"""The rows that describe the data: where every row went, follow-up, and the baseline table."""

import numpy as np

from rmstcore.data.assembly import Sample
from rmstcore.data.subjects import Subjects
from rmstcore.frames import Column, Factor
from rmstcore.results.output import Output
from rmstcore.statistics.kaplan_meier import KaplanMeier, kaplan_meier
from rmstcore.statistics.times import Flags, Floats

SUBJECTS, BASELINE = "subjects", "baseline"
_QUARTILES = {"median": 0.5, "q1": 0.25, "q3": 0.75}


def _arms(subjects: Subjects) -> dict[str, Flags]:
    treated = subjects.experimental
    return {"experimental": treated, "control": ~treated, "all": np.ones(len(treated), bool)}


def describe_rows(output: Output, sample: Sample, read: int) -> None:
    selection = sample.selection
    counts = {
        "read": read,
        "filtered_out": sum(selection.filtered.values()),
        "other_arm": sum(selection.other_arms.values()),
        "after_cutoff": selection.after_cutoff,
        "incomplete": sum(sample.incomplete.values()),
        "analysed": len(sample.subjects),
    }
    if sum(counts.values()) != 2 * read:
        raise AssertionError(f"the rows are not all accounted for: {counts}")
    output.add(SUBJECTS, None, "", "rows", {**counts})
    for reason, each in (
        ("filter", selection.filtered),
        ("other_arm", selection.other_arms),
        ("missing", sample.missing),
    ):
        for name, count in each.items():
            output.add(SUBJECTS, None, "", f"{reason}:{name}", {"n": count})


def describe_follow_up(output: Output, sample: Sample) -> None:
    subjects, reasons = sample.subjects, sample.censoring
    incomplete = sample.incomplete | {"all": sum(sample.incomplete.values())}
    largest: list[float] = []
    for arm, rows in _arms(subjects).items():
        time, event = subjects.time[rows], subjects.event[rows]
        counts = {"n": len(time), "events": event.sum(), "censored": (~event).sum(), "incomplete": incomplete[arm]}
        by_code = {f"censored:{code}": count for code, count in zip(reasons.levels, _tally(reasons, rows), strict=True)}
        output.add(SUBJECTS, None, "", arm, counts | by_code)
        reverse = kaplan_meier(time, ~event)
        follow_up = {name: _quantile(reverse, share) for name, share in _QUARTILES.items()}
        follow_up |= {"min": time.min(), "max": time.max()}
        output.add(SUBJECTS, None, "", f"follow_up:{arm}", follow_up, undefined="not reached")
        largest.append(min(largest) if arm == "all" else kaplan_meier(time, event).largest_horizon)
        output.add(SUBJECTS, None, "", f"largest_horizon:{arm}", {"max": largest[-1]})


def describe_groups(output: Output, subjects: Subjects) -> None:
    for role, groups in (("region", subjects.region), ("trial", subjects.trial)):
        for arm, rows in _arms(subjects).items() if groups else ():
            assert groups is not None
            counts = zip(groups.levels, _tally(groups, rows), _tally(groups, rows & subjects.event), strict=True)
            for label, size, events in counts:
                output.add(SUBJECTS, None, label, f"{role}:{arm}", {"n": size, "events": events})


def describe_baseline(output: Output, subjects: Subjects, columns: dict[str, Column]) -> None:
    for name, column in columns.items():
        for arm, rows in _arms(subjects).items():
            size, term = int(rows.sum()), f"{arm}:{name}"
            if not isinstance(column, Factor):
                output.add(BASELINE, None, "", term, _distribution(column[rows]), undefined="too few values")
                continue
            counts = _tally(column, rows)
            output.add(BASELINE, None, "", term, {"n": sum(counts), "missing": size - sum(counts)})
            for level, count in zip(column.levels, counts, strict=True):
                output.add(BASELINE, None, "", f"{term}={level}", {"n": count, "percent": 100 * count / size})


def _tally(factor: Factor, rows: Flags) -> list[int]:
    return np.bincount(factor.codes[rows] + 1, minlength=len(factor.levels) + 1)[1:].tolist()


def _distribution(values: Floats) -> dict[str, float]:
    """Quartiles follow SAS's default, which is R's type 2."""
    known = np.sort(values[~np.isnan(values)])
    stats = dict.fromkeys(("mean", "sd", *_QUARTILES, "min", "max"), np.nan)
    if len(known):
        quartiles = np.quantile(known, [*_QUARTILES.values()], method="averaged_inverted_cdf")
        stats |= {
            "mean": known.mean(),
            **dict(zip(_QUARTILES, quartiles, strict=True)),
            "min": known[0],
            "max": known[-1],
        }
    if len(known) > 1:
        stats["sd"] = known.std(ddof=1)
    return {"n": len(known), "missing": len(values) - len(known), **stats}


def _quantile(curve: KaplanMeier, share: float) -> float:
    """When the curve falls by this share. Where it rests just there, the middle of that stretch, as in R."""
    level, rounding = 1 - share, 1e-9
    reached, passed = (curve.time[curve.survival <= level + margin] for margin in (rounding, -rounding))
    if not len(reached):
        return np.nan
    return float(reached[0] + (passed[0] if len(passed) else curve.time[-1])) / 2
