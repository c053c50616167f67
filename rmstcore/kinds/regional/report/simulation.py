"""A `regional` scenario in the report of a simulation study."""

from collections.abc import Iterator

from rmstcore.kinds.regional.report.names import method_name
from rmstcore.kinds.regional.scenario import MISSPECIFIED, PUBLISHED, RegionalScenario
from rmstcore.plan.simulation.base import SMALL_SAMPLE
from rmstcore.reporting.charts import Box, BoxChart, Subhead
from rmstcore.reporting.document import Figure, Table, TableRow
from rmstcore.reporting.sections.simulation.estimates import EstimatesView
from rmstcore.reporting.sections.simulation.view import ERRORS, measure
from rmstcore.results.rows import Stats

_BOX = ("whisker_lower", "q1", "median", "q3", "whisker_upper")


class RegionalView(EstimatesView[RegionalScenario]):
    PUBLISHED = PUBLISHED
    POOLED = "difference_in_pooled_trial"

    @property
    def regions(self) -> list[str]:
        return [region.name for region in self.scenario.regions]

    def name(self, method: str) -> str:
        if method.endswith(SMALL_SAMPLE):
            return f"{self.name(method.removesuffix(SMALL_SAMPLE))}, small-sample"
        plain = method.removesuffix(PUBLISHED)
        remarks = [" (misspecified)"] * plain.endswith(MISSPECIFIED) + [", published variance"] * (plain != method)
        return method_name(plain.removesuffix(MISSPECIFIED)) + "".join(remarks)

    def overall(self) -> tuple[str, Stats]:
        """An estimate is judged against the population that it aims at."""
        if pooled := self.stats(*self.primary, "", self.POOLED):
            return f"{self.analysis(*self.primary)}, in the pooled trial", pooled
        return super().overall()

    def boxes(self) -> Iterator[Figure]:
        regional = [(heading, methods) for heading, methods, _, group in self.sets("difference") if group]
        for count, (heading, methods) in enumerate(regional, 1):
            boxes = [Box(self.name(name), *(stats[part].value for part in _BOX)) for name, stats in methods.items()]
            truth = next(iter(methods.values()))["truth"].value
            yield Figure(
                self.id("boxes", count),
                self.caption(f"Estimates in {heading}"),
                BoxChart(boxes, f"Difference in RMST ({self.study.time_unit})", truth),
                alt="A box plot of each method's estimates over the replicates, with a line at the true value.",
                notes=[
                    "The line is the true difference in the population. Whiskers reach the furthest estimates within "
                    "1.5 interquartile ranges of the box; those beyond are not drawn."
                ],
            )

    def balance(self) -> Table:
        rows: list[TableRow] = []
        terms = ("smd:x1", "smd:x2", "ess")
        for region in self.regions:
            rows.append(Subhead(region))
            exact = [self.stats("unweighted", None, region, term) for term in terms]
            rows.append(["Unweighted, exact", *(measure(stats, "truth") for stats in exact)])
            for method, _ in self.having("ess"):
                rows.append(
                    [self.name(method), *(measure(self.stats(method, None, region, one), "mean") for one in terms)]
                )
        return Table(
            self.id("balance"),
            self.caption("Balance against the population"),
            ["Weights", "Absolute SMD of x1", "Absolute SMD of x2", "Effective sample size"],
            rows,
            footnotes=["Means over the replicates, but for the exact values, which are by quadrature.", ERRORS],
        )
