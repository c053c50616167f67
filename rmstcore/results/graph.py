"""What each rule reads and writes in a cut's folder.

The layout of the folder, the manifest's lineage and the report's rule graph all come from this one table. The rules in
`workflow/rules/` spell it out for Snakemake, and a test holds the two together.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # Snakemake loads this table, and need not wait for pydantic
    from rmstcore.plan.model import CutPlan


@dataclass(frozen=True)
class Rule:
    after: tuple[str, ...]  # the rules whose files it reads, where the cut has them
    writes: tuple[str, ...]  # a name that ends in a slash is a folder
    may_write: tuple[str, ...] = ()  # the beginnings of names that depend on the plan
    given: tuple[str, ...] = ()  # the staged folders that it reads
    stage: bool = False  # whether it writes a folder for each analysis, in the first of `writes`
    reporting: bool = False  # whether a run without a report leaves it out


VALIDATION, CHECK, ARS = "data/validation.json", "check.R", "ars.json"
_FROZEN, _REPORT = ("inputs/frozen/",), ("inputs/report/",)
RULES = {
    "environment": Rule((), ("environment.json",)),
    "inherit": Rule((), ("inputs/earlier/",)),
    "validate": Rule((), ("data/",), given=("inputs/data/",), stage=True),
    "weights": Rule(("validate",), ("weights/",), stage=True),
    "estimate": Rule(("inherit", "validate", "weights"), ("estimates/",), given=_FROZEN, stage=True),
    "pool": Rule(
        ("inherit", "validate", "weights", "estimate"),
        ("pooled/", "results.csv"),
        ("open/results.csv", CHECK),
        _FROZEN,
        stage=True,
    ),
    "compare": Rule(("inherit", "validate", "pool"), ("changes/",), given=_REPORT, reporting=True),
    "tables": Rule(
        ("pool", "compare"),
        ("tables/",),
        ("results_cards.csv", ARS, "open/tables/", "open/results_"),
        _REPORT,
        reporting=True,
    ),
    "figures": Rule(("pool", "compare"), ("figures/",), ("open/figures/",), _REPORT, reporting=True),
    "render": Rule(("pool", "compare", "figures"), ("report.qmd",), ("report", "open/report"), _REPORT, reporting=True),
    "seal": Rule(
        ("environment", "pool", "tables", "render"),
        ("manifest.json",),
        ("ro-crate-metadata.json", "workflow/"),
        ("inputs/",),
    ),
}
REPORTING = tuple(name for name, rule in RULES.items() if rule.reporting)
# Each stage writes `<folder>/<analysis>/`, as `Output.write` lays it out.
STAGE_FOLDERS = {name: rule.writes[0].rstrip("/") for name, rule in RULES.items() if rule.stage}


def wire(names: list[str]) -> dict[str, list[str]]:
    return {name: [before for before in RULES[name].after if before in names] for name in RULES if name in names}


def rules_for(plan: "CutPlan", *, earlier: bool, report: bool) -> dict[str, list[str]]:
    """The rules that make a cut, in an order in which they can run, each with those whose files it reads."""
    from rmstcore.plan.registry import kind_named

    skipped = set() if report else set(REPORTING)
    if not earlier:
        skipped |= {"inherit", "compare"}
    skipped |= set(STAGE_FOLDERS) - {
        "validate",
        "pool",  # it writes results.csv, even where no kind has such a stage
        *(name for one in plan.analyses for name in kind_named(one.kind).stages),
    }
    return wire([name for name in RULES if name not in skipped])


def writer(path: str) -> str | None:
    """The rule that wrote a file. None for what the run was given."""
    if path.startswith("logs/"):
        return path.removeprefix("logs/").removesuffix(".log")
    return next((name for name, rule in RULES.items() if path.startswith(rule.writes + rule.may_write)), None)
