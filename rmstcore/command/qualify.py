"""`rmst qualify`."""

from pathlib import Path

from rmstcore.command.main import command_line
from rmstcore.command.progress import shown
from rmstcore.errors import Failure
from rmstcore.files import write_text
from rmstcore.provenance.manifest import Manifest, entries, write_manifest
from rmstcore.provenance.software import environment
from rmstcore.provenance.store import Store
from rmstcore.provenance.trail import iso_time
from rmstcore.qualification import pipeline
from rmstcore.qualification.installed import installed_checks
from rmstcore.qualification.references import reference_checks
from rmstcore.qualification.report import CHECKS, checks_csv, document
from rmstcore.qualification.requirements import FAILED, PASSED, Check, Requirement, judge, overall
from rmstcore.reporting.engines import Engine, RenderError, choose_engine, render_or_fall_back
from rmstcore.reporting.publish import publish
from rmstcore.steps.cycle import LifeCycle, Request, run_time
from rmstcore.steps.options import require_whole_run

NAME = "qualification"


def qualify(out: Path, cores: int, extra: list[str]) -> int:
    require_whole_run(extra, "qualify")
    with Store(out, command_line()) as store, store.recording():
        store.check_free(NAME, NAME)
        started, engine = run_time(), choose_engine("auto")
        store.record("started")
        run = LifeCycle(store, Request(out))
        run.making[NAME] = ["qualified again"] * (NAME in store.trail.seals())
        bench = pipeline.Bench(run.work, run.work / NAME, cores, extra)
        requirements = judge(_checks(bench))
        _describe(requirements)
        about: Manifest = {"kind": NAME, "time": iso_time(started), "engine": engine, "environment": environment()}
        problem = _write(bench.evidence, requirements, about, started)
        run.publish()
        store.clear_work()
        store.close("done", verdict=overall(requirements))
    root = store.root / NAME
    print(f"  Every check: {shown(root / CHECKS)}")
    failed = any(one.verdict == FAILED for one in requirements)
    if not problem:
        print(f"  Report: {shown(root / 'report.html')}, {shown(root / 'report.pdf')}")
    elif failed:
        print(f"  {problem}")
    else:
        raise Failure(problem)
    return int(failed)


def _checks(bench: pipeline.Bench) -> list[Check]:
    print("Checking the installed files")
    checks = installed_checks()
    pipeline.copy_cases(bench)
    for name in pipeline.PLANS:
        print(f"Running {name}.yaml")
        checks.append(pipeline.run_plan(bench, name))
    checks += [*reference_checks(bench.runs), *pipeline.report_checks(bench)]
    print("Checking refusals, the seal and a rerun")
    return [*checks, *pipeline.refusal_checks(bench), *pipeline.seal_checks(bench), *pipeline.rerun_checks(bench)]


def _describe(requirements: list[Requirement]) -> None:
    print(f"\n{overall(requirements)}")
    for one in requirements:
        if one.verdict != PASSED:
            print(f"  {one.id} {one.verdict}: {one.text}")
            for check in [check for check in one.checks if check.verdict == one.verdict][:1]:
                expected = f" (expected {check.expected})" * (check.verdict == FAILED)
                print(f"      {check.item}: {check.observed}{expected}")


def _write(root: Path, requirements: list[Requirement], about: Manifest, time: int) -> str:
    """Returns why there is no report, if there is none. The checks are sealed even so: they may say what is broken."""
    write_text(root / CHECKS, checks_csv(requirements))
    problem = ""

    def render_by(engine: Engine) -> None:
        about["engine"] = engine
        publish(document(requirements, about), root, ["html", "pdf"], engine=engine["name"], time=time)

    try:
        render_or_fall_back(root, "auto", about["engine"], render_by)
    except RenderError as error:
        problem = f"The report could not be made, so the checks are sealed without it: {error}"
    files = entries(root, lambda _: None)
    write_manifest(root, {**about, "verdicts": {one.id: one.verdict for one in requirements}, "files": files})
    return problem
