"""`python -m rmstcore.steps.study_jobs RULE UNIT`: one job of a simulation study, in its work folder."""

import sys
from pathlib import Path

from rmstcore.provenance.manifest import entries, write_manifest
from rmstcore.provenance.trail import iso_time
from rmstcore.reporting.engines import Engine, engine_used, render_or_fall_back
from rmstcore.results.folder import RESULTS
from rmstcore.results.rows import Results
from rmstcore.steps.process import run_process
from rmstcore.steps.signals import attempt
from rmstcore.steps.study_folder import NAME, WRITTEN, StudyFolder


def replicate(folder: StudyFolder, unit: str) -> None:
    from rmstcore.analyses.simulation.replicates import Replicates

    chunk = folder.chunks[unit]
    chunk.write(folder.resumable, Replicates.run(folder.study, chunk.scenario, chunk.numbers))


def gather(folder: StudyFolder) -> None:
    from rmstcore.analyses.simulation.replicates import Replicates
    from rmstcore.analyses.simulation.summary import Summary
    from rmstcore.frames import write_frame

    results = Results()
    for scenario in folder.study.scenarios:
        chunks = [chunk for chunk in folder.chunks.values() if chunk.scenario is scenario]
        replicates = Replicates.joined([chunk.read(folder.resumable) for chunk in chunks])
        write_frame(folder.root / "replicates" / f"{scenario.id}.csv", replicates.frame())
        if replicates.failures:
            write_frame(folder.root / "failures" / f"{scenario.id}.csv", replicates.failures_frame())
        results.extend(Summary(folder.study, scenario, replicates, NAME).rows())
    results.write(folder.root / RESULTS)


def report(folder: StudyFolder) -> None:
    from rmstcore.reporting.publish import publish
    from rmstcore.reporting.sections.simulation import study_document

    study, run = folder.study, folder.run

    def render_by(engine: Engine) -> None:
        document = study_document(study, Results.read(folder.root / RESULTS), run | {"engine": engine})
        publish(document, folder.root, study.report.formats, engine=engine["name"], time=run["time"])

    render_or_fall_back(folder.root, study.report.engine, run["engine"], render_by)


def seal(folder: StudyFolder) -> None:
    from rmstcore.provenance.software import environment, require_same_code

    root, run, found = folder.root, folder.run, environment()
    require_same_code(found, run["software"])
    files = entries(root, _writer)
    about = {"kind": "simulation", "study": folder.study.study.id, "time": iso_time(run["time"])}
    given = {key: run[key] for key in ("git", "fingerprint")} | {"seed": folder.study.seed}
    given["engine"] = engine_used(root, run["engine"])
    scenarios = {"sha256": files[WRITTEN]["sha256"], "resolved": folder.study.model_dump(mode="json")}
    write_manifest(root, about | given | {"environment": found, "scenarios": scenarios, "files": files})


def _writer(name: str) -> str | None:
    top = name.partition("/")[0]
    if top == "logs":
        return Path(name).stem
    return None if top == "inputs" else "gather" if top in (RESULTS, "replicates", "failures") else "report"


def run_job(work: Path, rule: str, unit: str) -> bool:
    """Returns whether it was done."""
    folder = StudyFolder(work)
    jobs = {"gather": gather, "report": report, "seal": seal}
    return attempt(work, unit, rule, lambda: replicate(folder, unit) if rule == "replicate" else jobs[rule](folder))


if __name__ == "__main__":
    run_process(lambda: run_job(Path(), *sys.argv[1:]))
