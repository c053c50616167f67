"""`rmst run`."""

from pathlib import Path

from rmstcore.command.progress import carry_out, shown
from rmstcore.errors import listing
from rmstcore.results.folder import RESULTS, CutFolder
from rmstcore.results.rows import WARNING
from rmstcore.steps.cycle import Request
from rmstcore.steps.run import Run

_MOST_WARNINGS = 5


def run(
    plan: Path,
    out: Path,
    cut: str | None,
    cores: int,
    no_report: bool,
    reason: str,
    extra: list[str],
    dummy_arms: bool = False,
) -> int:
    request = Request(plan, cut, not no_report, reason, dummy_arms=dummy_arms)
    return carry_out(Run.begin, summarise, request, out, cores, extra)


def summarise(run: Run) -> None:
    """Each cut's primary results, its warnings, and where its report is."""
    schedule = run.schedule
    for cut in schedule.cuts:
        if cut in schedule.notes:
            print(f"\nCut {cut}: {schedule.notes[cut]}")
        elif cut in run.current or cut in run.published:
            print(f"\nCut {cut}: {'up to date' if cut in run.current else 'sealed'}")
            _describe(CutFolder(run.store.root / cut))
            if cut in run.published and (kept := (run.store.trail.seals()[cut]["replaces"] or {}).get("kept")):
                print(f"  Replaced version: {shown(run.store.root / kept)}")
        else:
            print(f"\nCut {cut}: not sealed, because Snakemake was told to stop short")
    for cut in schedule.dropped:
        print(f"\nCut {cut}: no longer in the plan. It stays in the folder, and in any package, as it was sealed")
    if strays := run.store.strays():
        print(f"\nWarning: {shown(run.store.root)} will not verify while it holds other files: {listing(strays, 5)}")


def _describe(folder: CutFolder) -> None:
    from rmstcore.reporting.build import headlines

    for line in headlines(folder):
        print(f"  {line}")
    warnings = []  # those of the logs first, as the results do not have them
    for log in sorted(folder.root.glob("logs/*.log")):
        lines = log.read_text("utf-8", "replace").splitlines()
        warnings += [line.removeprefix("warning: ") for line in lines if line.startswith("warning: ")]
    warnings = list(dict.fromkeys([*warnings, *(row.note for row in folder.results.where(term=WARNING))]))
    for warning in warnings[:_MOST_WARNINGS]:
        print(f"  Warning: {warning}")
    if len(warnings) > _MOST_WARNINGS:
        print(f"  There are {len(warnings) - _MOST_WARNINGS} more warnings in the results.")
    print(f"  Results: {shown(folder.root / RESULTS)}")
    for label, place in (("Report", folder.root), ("Open report", folder.root / "open")):
        paths = [path for ending in folder.plan.report.formats if (path := place / f"report.{ending}").exists()]
        if paths:
            print(f"  {label}: {', '.join(map(shown, paths))}")
