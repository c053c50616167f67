"""`rmst simulate`."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from rmstcore.command.progress import carry_out, shown
from rmstcore.errors import listing
from rmstcore.provenance.manifest import read_manifest
from rmstcore.results.folder import RESULTS
from rmstcore.results.rows import WARNING, Results
from rmstcore.steps.cycle import Request
from rmstcore.steps.simulation import SimulationFolder
from rmstcore.steps.study import StudyRun


def simulate(scenarios: Path, out: Path, cores: int, no_report: bool, reason: str, extra: list[str]) -> int:
    request = Request(scenarios, report=not no_report, reason=reason)
    return carry_out(partial(StudyRun, SimulationFolder), _summarise, request, out, cores, extra)


def _summarise(run: StudyRun) -> None:
    summarise_study(run, "study", _agreement)


def _agreement(root: Path, results: Results) -> Iterator[str]:
    compared, agree = (sum(row.value for row in results.where(term="compared", stat=stat)) for stat in ("n", "agree"))
    if compared:
        yield f"{agree:.0f} of {compared:.0f} outside figures are reproduced within their tolerances."


def summarise_study(run: StudyRun, name: str, findings: Callable[[Path, Results], Iterable[str]]) -> None:
    """`findings` gives this sort's own lines, from its sealed folder."""
    if run.making and not run.published:
        print(f"\nThe {name} is not sealed, because Snakemake was told to stop short.")
        return
    print(f"\nThe {name} is {'sealed' if run.published else 'up to date'}.")
    root = run.store.root / run.folder.NAME
    results = Results.read(root / RESULTS)
    for line in findings(root, results):
        print(f"  {line}")
    for row in results.where(term=WARNING):
        print(f"  Warning: {row.note}")
    if fallback := (read_manifest(root)["engine"] or {}).get("fallback"):
        print(f"  Warning: {fallback}, so the embedded engine rendered the report.")
    print(f"  Results: {shown(root / RESULTS)}")
    if reports := [path for path in sorted(root.glob("report.*")) if path.suffix in (".html", ".pdf", ".docx")]:
        print(f"  Report: {listing(map(shown, reports))}")
