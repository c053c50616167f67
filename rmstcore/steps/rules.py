"""What each rule does to a cut's folder. Each imports only what its job needs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from rmstcore.files import copy, read_stored, write_json, write_text
from rmstcore.plan.registry import kind_named
from rmstcore.results.folder import EARLIER, PLAN, RESULTS, RUN, CutFolder
from rmstcore.results.graph import CHECK, STAGE_FOLDERS, VALIDATION
from rmstcore.results.rows import DUMMY_ARMS, Results

SCHEMAS = "data/_schemas"  # no analysis's ID starts with an underscore


def environment(folder: CutFolder) -> None:
    from rmstcore.provenance import software

    write_json(folder.root / "environment.json", {"format": 1, **software.environment()})


def inherit(folder: CutFolder) -> None:
    """Copy in what this cut uses of the earlier ones, so that it stands alone."""
    from rmstcore.steps.wiring import read_staged

    work = folder.root.parent
    sources = read_staged(work)["folders"][folder.root.name]
    for cut, source in sources.items():
        patterns = [PLAN, RUN, RESULTS, "pooled/*/state.json", "data/*/state.json"]
        if cut == folder.run["earlier"][-1] and "compare" in folder.run["rules"]:
            patterns.append("data/*/subjects.csv")
        for path in (path for pattern in patterns for path in (work / source).glob(pattern)):
            copy(path, folder.root / EARLIER / cut / path.relative_to(work / source))
        print(f"took over cut {cut}")


def validate(folder: CutFolder) -> None:
    from rmstcore.data.prepare import prepare

    locate: Callable[[str], Path] = folder.locate
    if folder.dummy_arms:
        from rmstcore.steps.staging import delivered

        locate = partial(delivered, folder)
    prepared = prepare(folder.plan, locate, folder.run.get("dummy_arms"))
    write_json(folder.root / VALIDATION, prepared.record)
    for name, text in prepared.schemas.items():
        write_text(folder.root / SCHEMAS / name, text)
    for analysis, output in prepared.outputs.items():
        output.write(folder.stage("validate", analysis))
        print(f"{analysis}: the data are valid")


def pool(folder: CutFolder) -> None:
    from rmstcore.provenance.check_program import check_program
    from rmstcore.steps.stages import run_stage_of_all

    run_stage_of_all("pool", folder)
    outputs = (output for entry in folder.plan.analyses for output in folder.outputs(entry.id).values())
    results = Results(row for output in outputs for row in output.rows)
    open_methods = {entry.id: kind_named(entry.kind).open_method for entry in folder.plan.analyses}
    if blinded := [row for row in results if row.method and row.method == open_methods[row.analysis]]:
        Results([*results.where(stat=DUMMY_ARMS), *blinded]).write(folder.root / "open" / RESULTS)
    if folder.plan.multiplicity:
        from rmstcore.analyses.multiplicity import family_rows

        results.extend([*family_rows(folder.plan, results)])
    results.write(folder.root / RESULTS)
    if not folder.dummy_arms:  # the program would start from the delivered data, and so from the true arms
        write_text(folder.root / CHECK, check_program(folder, read_stored(folder.root / VALIDATION)))


def compare(folder: CutFolder) -> None:
    from rmstcore.provenance.changes import write_changes

    write_changes(folder.earlier(folder.run["earlier"][-1]), folder)


def tables(folder: CutFolder) -> None:
    from rmstcore.reporting.build import write_tables

    write_tables(folder)


def figures(folder: CutFolder) -> None:
    from rmstcore.reporting.build import write_figures
    from rmstcore.steps.reuse import ReusableParts

    parts = ReusableParts(folder, "figures")
    write_figures(folder, parts.reused)
    parts.record()


def render(folder: CutFolder) -> None:
    from rmstcore.reporting import build

    build.render(folder)


def seal(folder: CutFolder) -> None:
    from rmstcore.steps.sealing import seal_cut

    seal_cut(folder, folder.run["rules"])


def run_rule(rule: str, root: Path) -> None:
    """A rule is the function of its name. A stage that has none calls the kinds' own."""
    if rule in globals():
        globals()[rule](CutFolder(root))
        return
    from rmstcore.steps.stages import run_shard, run_stage_of_all

    if rule in STAGE_FOLDERS:
        run_stage_of_all(rule, CutFolder(root))
    else:
        run_shard(int(rule.removeprefix("shard-")), CutFolder(root))
