"""`rmst simulate`."""

from pathlib import Path

from rmstcore.command.main import command_line
from rmstcore.command.progress import run_workflow, shown
from rmstcore.errors import listing
from rmstcore.provenance.manifest import read_manifest
from rmstcore.provenance.store import Store
from rmstcore.results.folder import RESULTS
from rmstcore.results.rows import WARNING, Results
from rmstcore.steps.launch import forces
from rmstcore.steps.study import StudyRun
from rmstcore.steps.study_folder import NAME


def simulate(scenarios: Path, out: Path, cores: int, no_report: bool, reason: str, extra: list[str]) -> int:
    force = forces(extra)
    with Store(out, command_line()) as store, store.recording():
        run, outcome = StudyRun.begin(store, scenarios, report=not no_report, reason=reason, force=force), "unchanged"
        if run:
            left, chunks = run.resume(), run.folder.chunks
            doing = f"recomputing ({'; '.join(run.because)})" if run.because else "computing"
            replicates = sum(scenario.replicates for scenario in run.folder.study.scenarios)
            print(f"{NAME}: {doing}; {replicates:,} replicates; {len(left)} of {len(chunks)} chunks to run")
            outcome = run_workflow(store, run.folder.work, cores, extra, run.finish)
        store.close(outcome)
    if outcome == "stopped":
        print("\nThe study is not sealed, because Snakemake was told to stop short.")
    else:
        print(f"\nThe study is {'sealed' if run else 'up to date'}.")
        _describe(store.root / NAME)
    return 0


def _describe(root: Path) -> None:
    results = Results.read(root / RESULTS)
    compared, agree = (sum(row.value for row in results.where(term="compared", stat=stat)) for stat in ("n", "agree"))
    if compared:
        print(f"  {agree:.0f} of {compared:.0f} outside figures are reproduced within their tolerances.")
    for row in results.where(term=WARNING):
        print(f"  Warning: {row.note}")
    if fallback := (read_manifest(root)["engine"] or {}).get("fallback"):
        print(f"  Warning: {fallback}, so the embedded engine rendered the report.")
    print(f"  Results: {shown(root / RESULTS)}")
    if reports := [path for path in sorted(root.glob("report.*")) if path.suffix in (".html", ".pdf", ".docx")]:
        print(f"  Report: {listing(map(shown, reports))}")
