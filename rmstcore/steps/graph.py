"""What each rule reads and writes in a cut's folder.

The workflow's rules, the manifest's lineage and the report's rule graph all come from this one table.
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


RULES = {
    "environment": Rule((), ("environment.json",)),
    "inherit": Rule((), ("inputs/earlier/",)),
    "validate": Rule((), ("data/",)),
    "weights": Rule(("validate",), ("weights/",)),
    "estimate": Rule(("inherit", "validate", "weights"), ("estimates/",)),
    "pool": Rule(("inherit", "validate", "weights", "estimate"), ("pooled/", "results.csv"), ("open/results.csv",)),
    "compare": Rule(("inherit", "validate", "pool"), ("changes/",)),
    "tables": Rule(("pool", "compare"), ("tables/",), ("results_cards.csv", "open/tables/", "open/results_")),
    "figures": Rule(("pool", "compare"), ("figures/",), ("open/figures/",)),
    "render": Rule(("pool", "compare", "figures"), ("report.qmd",), ("report", "open/report")),
    "seal": Rule(
        ("environment", "pool", "tables", "render"), ("manifest.json",), ("ro-crate-metadata.json", "workflow/")
    ),
}
REPORTING = ("compare", "tables", "figures", "render")


def wire(names: list[str]) -> dict[str, list[str]]:
    return {name: [before for before in RULES[name].after if before in names] for name in RULES if name in names}


def rules_for(plan: "CutPlan", *, earlier: bool, report: bool) -> dict[str, list[str]]:
    """The rules that make a cut, in an order in which they can run, each with those whose files it reads."""
    from rmstcore.plan.registry import kind_named
    from rmstcore.results.folder import STAGE_FOLDERS

    skipped = set() if report else set(REPORTING)
    if not earlier:
        skipped |= {"inherit", "compare"}
    skipped |= set(STAGE_FOLDERS) - {
        "validate",
        *(name for one in plan.analyses for name in kind_named(one.kind).stages),
    }
    return wire([name for name in RULES if name not in skipped])


def writer(path: str) -> str | None:
    """The rule that wrote a file. None for what the run was given."""
    if path.startswith("logs/"):
        return path.removeprefix("logs/").removesuffix(".log")
    return next((name for name, rule in RULES.items() if path.startswith(rule.writes + rule.may_write)), None)
