"""What a scenario assumes, in words."""

from collections.abc import Iterable

from rmstcore.kinds.meta.scenario import MetaScenario
from rmstcore.kinds.regional.scenario import RegionalScenario
from rmstcore.kinds.sequential.report.words import boundary_text
from rmstcore.kinds.sequential.scenario import SequentialScenario
from rmstcore.plan.base import ARMS
from rmstcore.plan.simulation.trial import StatedHazard, TrialScenario
from rmstcore.reporting.document import Facts
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.sections.simulation.view import View
from rmstcore.reporting.text import series

Items = list[tuple[str, str]]


def design(view: View) -> Facts:
    scenario = view.scenario
    failed = view.stats("study", None, "", "replicates")["failed"].value
    items = [("Replicates", f"{scenario.replicates:,}" + (f"; a method failed in {failed:,.0f}" if failed else ""))]
    if scenario.kind == "meta":
        return Facts(items + _meta(scenario))
    if scenario.kind == "regional":
        items += _regional(view, scenario)
    else:
        items += _trial(view, scenario)
    if scenario.kind == "sequential":
        return Facts(items + _looks(view, scenario))
    if scenario.kind == "two_arm":
        items.append(("Analysis", f"{view.time(scenario.cutoff)} after accrual starts"))
    if scenario.regions:
        share = stated(100 * scenario.retained_fraction)
        items.append(("MHLW Method 1", f"a region keeps {share}% of the global effect"))
    return Facts(items)


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(map(stated, values))


def _per(view: View) -> str:
    return f"per {view.study.time_unit.removesuffix('s')}"


def _hazard(view: View, hazard: StatedHazard) -> str:
    pieces = [f"{stated(rate)} up to {view.time(end)}" for rate, end in zip(hazard.rates, hazard.changes, strict=False)]
    cured = f", with {stated(hazard.cured)} of subjects cured" if hazard.cured else ""
    return ", then ".join([*pieces, f"{stated(hazard.rates[-1])} {_per(view)}"]) + cured


def _loss(view: View, hazard: float) -> tuple[str, str]:
    return "Hazard of loss", f"{stated(hazard)} {_per(view)}"


def _trial(view: View, scenario: TrialScenario) -> Items:
    items = []
    for at, name in enumerate([region.name for region in scenario.regions] or ["Subjects"]):
        arms = zip(ARMS, scenario.arm_sizes(scenario.sizes[at]), strict=True)
        each = (f"{size:,} {arm} with hazard {_hazard(view, scenario.hazards(arm)[at])}" for arm, size in arms)
        items.append((name, "; ".join(each)))
    ends = scenario.accrual.until
    periods = [
        f"{stated(100 * share)}% " + (f"from {stated(start)} to" if start < end else "at") + f" {view.time(end)}"
        for start, end, share in zip([0, *ends], ends, scenario.accrual.shares, strict=False)
    ]
    return [*items, ("Entry", str(series(periods))), _loss(view, scenario.loss)]


def _looks(view: View, scenario: SequentialScenario) -> Items:
    clock = f"{scenario.planned_events} planned events" if scenario.planned_events else "calendar time"
    unit = view.study.time_unit
    items = [("Looks", f"at {_numbers(scenario.looks)} {unit}"), ("Information fraction", f"the share of {clock}")]
    items += [("RMST horizons", f"{_numbers(scenario.rmst_horizons)} {unit}")] * bool(scenario.rmst_horizons)
    safety = [(f"Safety bound ‘{name}’", boundary_text(dict(boundary))) for name, boundary in scenario.safety.items()]
    return [*items, ("Efficacy bound", boundary_text(dict(scenario.efficacy))), *safety]


def _regional(view: View, scenario: RegionalScenario) -> Items:
    items = [
        (
            region.name,
            f"{region.size:,} subjects; selection ({_numbers(region.selection)}); log hazard "
            f"({_numbers(region.log_hazard)}); treatment ({_numbers(region.treatment)})",
        )
        for region in scenario.regions
    ]
    baselines = (
        f"{arm}: rate {stated(getattr(scenario, arm).rate)}, shape {stated(getattr(scenario, arm).shape)}"
        for arm in ARMS
    )
    items += [("Sampling score", scenario.sampling.replace("_", "-")), ("Weibull baseline", "; ".join(baselines))]
    rounded = f"times rounded up to multiples of {view.time(scenario.grid)}; " if scenario.grid else ""
    items += [_loss(view, scenario.loss), ("Ties", f"{rounded}rule {scenario.censoring_ties}")]
    target = "the pooled trial" if scenario.target == "pooled" else "the population"
    return items + [("Calibration target", target)] * ("calibration" in scenario.weightings)


def _meta(scenario: MetaScenario) -> Items:
    course = "throughout" if scenario.proportional else "after two years, and its opposite before"
    spread = f"σ² = {stated(scenario.sigma2)} in the log baseline hazard, τ² = {stated(scenario.tau2)} in the effect"
    return [
        ("Trials", f"{scenario.trials} of {scenario.patients:,} patients each"),
        ("Log hazard ratio", f"{stated(scenario.beta)} {course}"),
        ("Heterogeneity", f"{spread}, with correlation {stated(scenario.rho)}"),
    ]
