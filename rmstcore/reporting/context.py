"""What the templates, tables and figures of one analysis are given.

A kind has the templates `headline`, `results` and `methods` in `reports/<kind>/`. Its `report` module has
`primary(ctx)`, the key of its primary result, and lists in `__all__` what those templates use.

Rows, frames and the plan's keys are in the data's time unit. `fmt`, `time` and `unit` print in the display unit, and
a figure's axis is converted where its chart's `times` says that it holds times.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from rmstcore.data.record import DataDescription
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.model import CutPlan
from rmstcore.plan.multiplicity import Family
from rmstcore.plan.registry import Kind, kind_named
from rmstcore.reporting.document import Block, Paragraph, Table, TableRow
from rmstcore.reporting.names import KEY, Names
from rmstcore.reporting.notes import worded
from rmstcore.reporting.numbers import Formatter, level_text, stated
from rmstcore.reporting.templates import from_template
from rmstcore.reporting.text import Text, series
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import WARNING, Key, Row, Stats, Term, by_term

if TYPE_CHECKING:
    from rmstcore.results.output import Output

Entry = TypeVar("Entry", bound=AnalysisBase)


def family_name(family: Family) -> str:
    return f"the family ‘{family.title or family.id}’"


class Adjusted(NamedTuple):
    """An analysis's primary test within one family of the plan's `multiplicity`."""

    family: Family
    name: str  # the family's, for a sentence
    stats: Stats  # `one_sided_p`, `adjusted_p` and `rejected`, which is undefined where the family is not tested


@dataclass(frozen=True)
class Context(Generic[Entry]):
    folder: CutFolder
    entry: Entry

    @property
    def plan(self) -> CutPlan:
        return self.folder.plan

    @property
    def kind(self) -> Kind:
        return kind_named(self.entry.kind)

    def write(self, template: str, **values: object) -> list[Block]:
        """A template under `reports/`, filled in for this analysis."""
        report = self.kind.report.load()
        given = {name: getattr(report, name) for name in report.__all__}
        given |= {"ctx": self, "entry": self.entry, "fmt": self.fmt}
        return from_template(template, given | values, scope=self.id)

    @cached_property
    def headline(self) -> list[Text]:
        """The primary result in sentences, for the first page and the screen."""
        blocks = self.write(f"{self.entry.kind}/headline.qmd")
        blocks += self.write("multiplicity/headline.qmd") if self.adjusted else []
        return [block.text for block in blocks if isinstance(block, Paragraph)]

    @cached_property
    def adjusted(self) -> list[Adjusted]:
        """One for each family that it is in. Where there is any, its claim follows `rejected` and not its interval."""
        found = []
        for family in self.plan.families_of(self.entry.id):
            rows = self.folder.results.where(analysis=family.id, group=self.entry.id, term="test")
            found.append(Adjusted(family, family_name(family), {row.stat: row for row in rows}))
        return found

    @property
    def results(self) -> list[Block]:
        return self.write(f"{self.entry.kind}/results.qmd")

    @property
    def methods(self) -> list[Block]:
        return self.write(f"{self.entry.kind}/methods.qmd") + self.write("parts/large-sample.qmd")

    @property
    def small_sample(self) -> bool:
        return self.plan.small_sample(self.entry)

    @property
    def primary(self) -> Key:
        return self.kind.report.load().primary(self)

    @property
    def unit(self) -> str:
        """The display unit."""
        return self.plan.report.time_unit or self.plan.data.time_unit

    @cached_property
    def fmt(self) -> Formatter:
        own = self.plan.data.time_unit
        return Formatter(self.plan.report.decimals, self.unit if self.unit != own else "", own)

    @cached_property
    def outputs(self) -> dict[str, "Output"]:
        """By stage, for their frames and state. A `headline` should not need them."""
        return self.folder.outputs(self.entry.id)

    @cached_property
    def terms(self) -> dict[Term, Stats]:
        """This analysis's rows by method, horizon, group and term, in the order of `results.csv`."""
        return by_term(map(self._worded, self.folder.results.where(analysis=self.entry.id)))

    def _worded(self, row: Row) -> Row:
        return row._replace(note=KEY.sub(r"‘\1’", worded(row.note, self.names))) if row.note else row

    @cached_property
    def warnings(self) -> dict[str, list[str]]:
        """Its distinct warnings, by name, with the plan's keys in backticks for `keys_as_code`."""
        found: dict[str, list[str]] = {}
        for row in self.folder.results.where(term=WARNING, analysis=self.entry.id):
            if (note := worded(row.note, self.names)) not in found.setdefault(row.stat, []):
                found[row.stat].append(note)
        return found

    def stats(self, method: str, horizon: float | None, group: str, term: str) -> Stats:
        """The rows of one term by their `stat`; empty where there are none."""
        return self.terms.get((method, horizon, group, term), {})

    def row(self, method: str, horizon: float | None, group: str, term: str, stat: str) -> Row:
        return self.terms[method, horizon, group, term][stat]

    def key(self, method: str, horizon: float | None, group: str, term: str, stat: str) -> Key:
        return (self.plan.cut.id, self.entry.id, method, horizon, group, term, stat)

    def groups(self, method: str, horizon: float | None, term: str) -> list[str]:
        """The regions, trials or subgroups that have this term, in the order to show. Each prints as its label."""
        found = [key[2] for key in self.terms if key[2] and (key[0], key[1], key[3]) == (method, horizon, term)]
        return self.names.groups(found)

    @property
    def title(self) -> str:
        if self.entry.title or not self.names.endpoint:
            return self.entry.title or f"Analysis ‘{self.entry.id}’"
        return self.names.endpoint + f" (analysis ‘{self.entry.id}’)" * (len(self.plan.analyses) > 1)

    @cached_property
    def names(self) -> Names:
        return Names(self.plan, self.entry, self.described)

    def label(self, column: str) -> str:
        """A column's label, or that of a term such as `sex=F`."""
        return self.names.term(column)

    def labels(self, columns: Sequence[str]) -> str:
        """As "Age, Sex and Stage"."""
        return str(series(map(self.label, columns)))

    @cached_property
    def described(self) -> DataDescription:
        """The state of the validate stage: the data's labels, arms, filter and so on."""
        return DataDescription.model_validate(self.folder.state("validate", self.entry.id))

    @cached_property
    def arms(self) -> dict[str, str]:
        """The names of `experimental` and `control`."""
        return self.names.arms

    @property
    def benefit(self) -> int:
        """The sign of a difference in RMST that favours the experimental arm."""
        return 1 if self.plan.event_is(self.entry) == "harmful" else -1

    @property
    def better(self) -> int:
        """The same for this analysis's own `difference`, which may be of time lost."""
        return -self.benefit if self.entry.OF_TIME_LOST else self.benefit

    def favours(self, term: str = "difference") -> tuple[str, str]:
        """The arms favoured below and above no effect. Time lost and hazards run against the RMST."""
        sign = -self.benefit if term in ("rmtl_ratio", "hazard_ratio") else self.better
        experimental, control = self.arms["experimental"], self.arms["control"]
        return (control, experimental) if sign > 0 else (experimental, control)

    @property
    def population(self) -> str:
        if not self.entry.reads_subjects():
            return "as published"
        chosen = self.names.population + ["complete covariates"] * self._drops_incomplete
        two = all(entry.arms == self.entry.arms for entry in self.plan.analyses)
        return "; ".join(chosen) or f"all subjects in the {'two arms' if two else 'arms compared'}"

    @property
    def _drops_incomplete(self) -> bool:
        row = self.folder.results.get(self.key("subjects", None, "", "rows", "incomplete"))
        return bool(row and row.value)

    @property
    def selection(self) -> str:
        """A note that gives the filter, where `population` has it in other words."""
        conditions = list(self.described.filter.values())
        return f"Rows selected: {'; '.join(conditions)}." if conditions and conditions != self.names.population else ""

    @property
    def sample(self) -> str:
        """Equal for analyses of the same subjects, arms and endpoint, which can share tables and figures."""
        return repr([self.control_sample, self.arms["experimental"]])

    @property
    def control_sample(self) -> str:
        """Equal for analyses that differ at most in their experimental arms, as doses against one control do."""
        data, dropped = self.names.data, sorted(self.entry.needs().covariates) * self._drops_incomplete
        roles = data.columns.model_dump(exclude={"subject"})
        return repr([self.described.filter, roles, self.arms["control"], dropped, self.population, self.names.endpoint])

    @property
    def level(self) -> str:
        """As "95%"."""
        return level_text(self.plan.confidence)

    def time(self, value: float) -> str:
        """A time that the plan states, as "180 days"."""
        return self.fmt.time(value)

    @property
    def stated_times(self) -> set[tuple[float, str]]:
        """Its horizons and margin, each with its unit."""
        rows = [row for stats in self.terms.values() for row in stats.values() if row.unit]
        margin = getattr(self.entry, "margin", None)
        return {(row.horizon, row.unit) for row in rows if row.horizon} | (
            {(margin, self.plan.data.time_unit)} if margin else set()
        )

    def id(self, *parts: str | float) -> str:
        """An ID for a table, figure, formula or section, which no other analysis has. Use no user's label in it."""
        words = [part if isinstance(part, str) else stated(part) for part in parts]
        return re.sub(r"[^A-Za-z0-9_-]", "_", "-".join([self.entry.id, *words]))

    def table(
        self,
        id: str,
        title: Text,
        columns: Sequence[Text],
        rows: Sequence[TableRow],
        *,
        horizons: Sequence[float] = (),
        footnotes: Sequence[Text] = (),
        text_columns: Sequence[int] = (0,),
        timed: bool = True,
    ) -> Table:
        """A table with this analysis's population and, if it is `timed`, the time unit. `id` comes from `self.id`."""
        times = [*(self.time(one).partition(" ")[0] for one in horizons[:-1]), *map(self.time, horizons[-1:])]
        return Table(
            id,
            title,
            columns,
            rows,
            endpoint=self.names.endpoint,
            population=self.population,
            selection=self.selection,
            horizon=str(series(times)),
            unit=self.unit if timed else "",
            footnotes=footnotes,
            text_columns=text_columns,
        )
