"""`rmst design`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from rmstcore.command.progress import carry_out, shown
from rmstcore.command.simulate import summarise_study
from rmstcore.errors import listing
from rmstcore.plan.simulation.design import load_design
from rmstcore.reporting.sections.design import design_headlines
from rmstcore.results.rows import Results
from rmstcore.steps.cycle import Request
from rmstcore.steps.design import PLANS, DesignFolder
from rmstcore.steps.study import WRITTEN, StudyRun


def design(scenarios: Path, out: Path, cores: int, no_report: bool, reason: str, extra: list[str]) -> int:
    request = Request(scenarios, report=not no_report, reason=reason)
    summarise = partial(summarise_study, name="design", findings=_findings)
    return carry_out(partial(StudyRun, DesignFolder), summarise, request, out, cores, extra)


def _findings(root: Path, results: Results) -> Iterator[str]:
    yield from design_headlines(load_design(root / WRITTEN), results)
    yield f"For the plan: {listing(map(shown, sorted((root / PLANS).iterdir())))}"
