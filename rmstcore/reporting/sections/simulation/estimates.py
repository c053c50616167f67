"""The tables and box plots of estimates, and of the regions' consistency and balance."""

from collections.abc import Iterator

from rmstcore.kinds.regional.scenario import PUBLISHED
from rmstcore.reporting.charts import Box, BoxChart, Subhead
from rmstcore.reporting.document import Block, Figure, Table, TableRow
from rmstcore.reporting.sections.simulation.view import ERRORS, View, measure, number
from rmstcore.results.rows import Stats

HEADINGS = {
    "truth": "True value",
    "bias": "Bias",
    "empirical_se": "Empirical SE",
    "average_se": "Average SE",
    "coverage": "Coverage, %",
    "power": "Power, %",
    "rate": "Rate, %",
    "mean": "Mean",
}
POWER = "Where the true difference is 0, power is the one-sided type I error."
_BOX = ("whisker_lower", "q1", "median", "q3", "whisker_upper")
POOLED = "difference_in_pooled_trial"


def estimates(view: View) -> list[Block]:
    against = ", against the truth in the population" * (view.scenario.kind == "regional")
    blocks: list[Block] = [*_performance(view, "difference", f"Estimates of the difference in RMST{against}")]
    blocks += _performance(view, POOLED, "Estimates that aim at the pooled trial, against the truth there")
    if view.scenario.kind == "regional":
        blocks += [*_boxes(view), *_balance(view)]
    return [*blocks, *_consistency(view), *_mhlw(view)]


def _leading(view: View, term: str) -> list[tuple[str, float | None]]:
    """Without a published variance that stands beside the corrected one, since their estimates are the same."""
    found = view.having(term)
    return [(name, at) for name, at in found if not name.endswith(PUBLISHED) or _corrected(name, at) not in found]


def _corrected(method: str, horizon: float | None) -> tuple[str, float | None]:
    return method.removesuffix(PUBLISHED), horizon


def _sets(view: View, term: str) -> Iterator[tuple[str, dict[str, Stats], float, str]]:
    """For each horizon and group: its heading, each method's rows, the horizon and the group."""
    leading = _leading(view, term)
    for horizon in dict.fromkeys(at for _, at in leading if at):
        for group in [*view.regions, ""]:
            found = {name: view.stats(name, at, group, term) for name, at in leading if at == horizon}
            if found := {name: stats for name, stats in found.items() if "truth" in stats}:
                place = f"{group}, up to" if group else "Overall, up to" if view.regions else "Up to"
                yield f"{place} {view.time(horizon)}", found, horizon, group


def _performance(view: View, term: str, title: str) -> Iterator[Table]:
    both = len(_leading(view, term)) < len(view.having(term))
    shown = ["bias", "empirical_se", "average_se", "coverage"] + ["power"] * (not both)
    again = ["average_se", "coverage"] * both
    rows: list[TableRow] = []
    for heading, methods, horizon, group in _sets(view, term):
        rows.append(Subhead([heading, ": true difference ", number(next(iter(methods.values()))["truth"])]))
        for method, stats in methods.items():
            other = view.stats(method + PUBLISHED, horizon, group, term)
            cells = [*(measure(stats, name) for name in shown), *(measure(other, name) for name in again)]
            rows.append([view.name("km" if group and view.scenario.kind == "two_arm" else method), *cells])
    columns = ["Method", *(HEADINGS[name] for name in shown), *(f"Published: {HEADINGS[name]}" for name in again)]
    notes = [ERRORS] + ["The last two columns use the published variance; the others, the corrected one."] * both
    notes += [POWER] * (not both)
    if rows:
        yield Table(view.id(term), view.caption(title), columns, rows, unit=view.study.time_unit, footnotes=notes)


def _boxes(view: View) -> Iterator[Figure]:
    regional = [(heading, methods) for heading, methods, _, group in _sets(view, "difference") if group]
    for count, (heading, methods) in enumerate(regional, 1):
        boxes = [Box(view.name(name), *(stats[part].value for part in _BOX)) for name, stats in methods.items()]
        truth = next(iter(methods.values()))["truth"].value
        yield Figure(
            view.id("boxes", count),
            view.caption(f"Estimates in {heading}"),
            BoxChart(boxes, f"Difference in RMST ({view.study.time_unit})", truth),
            alt="A box plot of each method's estimates over the replicates, with a line at the true value.",
            notes=[
                "The line is the true difference in the population. Whiskers reach the furthest estimates within 1.5 "
                "interquartile ranges of the box; those beyond are not drawn."
            ],
        )


def _balance(view: View) -> Iterator[Table]:
    rows: list[TableRow] = []
    terms = ("smd:x1", "smd:x2", "ess")
    for region in view.regions:
        rows.append(Subhead(region))
        exact = [view.stats("unweighted", None, region, term) for term in terms]
        rows.append(["Unweighted, exact", *(measure(stats, "truth") for stats in exact)])
        for method, _ in view.having("ess"):
            rows.append([view.name(method), *(measure(view.stats(method, None, region, one), "mean") for one in terms)])
    yield Table(
        view.id("balance"),
        view.caption("Balance against the population"),
        ["Weights", "Absolute SMD of x1", "Absolute SMD of x2", "Effective sample size"],
        rows,
        footnotes=["Means over the replicates, but for the exact values, which are by quadrature.", ERRORS],
    )


def _consistency(view: View) -> Iterator[Table]:
    leading = _leading(view, "consistency")
    both = len(leading) < len(view.having("consistency"))
    columns = [("", "consistency", "Test rejects, %")] + [(PUBLISHED, "consistency", "Published: rejects, %")] * both
    columns += [("", "mhlw_method_1", "Method 1 met by all, %"), ("", "mhlw_method_2", "Method 2 met, %")]
    rows: list[TableRow] = [
        [view.analysis(name, at), *(measure(view.stats(name + end, at, "", term), "rate") for end, term, _ in columns)]
        for name, at in leading
    ]
    if rows:
        notes = ["The rate of rejection is the test's size only where the regions' true differences are equal.", ERRORS]
        headings = ["Method", *(heading for _, _, heading in columns)]
        yield Table(view.id("consistency"), view.caption("Consistency across regions"), headings, rows, footnotes=notes)


def _mhlw(view: View) -> Iterator[Table]:
    """For the primary method. results.csv has the others."""
    rows: list[TableRow] = []
    for method, horizon in view.having("mhlw_method_1"):
        if view.scenario.kind == "two_arm" or method == view.primary[0]:
            rows.append(Subhead(view.analysis(method, horizon)))
            for group in [*view.regions, ""]:
                each = (view.stats(method, horizon, group, f"mhlw_method_1{end}") for end in ("", "_if_significant"))
                rows.append([group or "All regions at once", *(measure(stats, "rate") for stats in each)])
    if rows:
        columns = ["Region", "Of all trials, %", "Of those with a significant benefit, %"]
        title = view.caption("The chance of meeting MHLW Method 1")
        yield Table(view.id("mhlw"), title, columns, rows, footnotes=[ERRORS])
