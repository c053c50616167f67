"""Making a finished cut's manifest, with the lineage of every file."""

from pathlib import Path

from rmstcore.files import digest, read_stored
from rmstcore.plan.encoding import WINDOWS, marked_encoding
from rmstcore.provenance.crate import CRATE, copy_workflow, write_crate
from rmstcore.provenance.manifest import Lineage, Manifest, SealedFile, entries, write_manifest
from rmstcore.provenance.software import require_same_code
from rmstcore.provenance.trail import iso_time
from rmstcore.reporting.engines import engine_used
from rmstcore.results.folder import CutFolder
from rmstcore.results.graph import RULES, writer
from rmstcore.steps.cycle import drop_stamps
from rmstcore.steps.reuse import recorded
from rmstcore.steps.schedule import FOR_RESULTS
from rmstcore.steps.staging import WRITTEN


def seal_cut(folder: CutFolder, rules: dict[str, list[str]]) -> None:
    """`rules` are those that ran: all that were planned, unless the report failed."""
    root, run, plan = folder.root, folder.run, folder.plan
    environment = read_stored(root / "environment.json")
    if "reproduces" not in run:
        require_same_code(environment, run["software"])
    drop_stamps(root)
    copy_workflow(root)
    files = entries(root, writer)
    for name, about in files.items():
        if _has_subjects(root, name):
            about["subject_level"] = True
    reported = "render" in rules
    content: Manifest = {
        "kind": "cut",
        "study": plan.study.id,
        "cut": plan.cut.id,
        "time": iso_time(run["time"]),
        "seed": plan.seed,
        "engine": engine_used(root, run["engine"]) if reported else None,
        "git": run["git"],
        "environment": environment,
        "fingerprint": {part: value for part, value in run["fingerprint"].items() if reported or part in FOR_RESULTS},
        "plan": {
            "sha256": files[WRITTEN]["sha256"],
            "written": _text((root / WRITTEN).read_bytes()),
            "resolved": plan.model_dump(mode="json"),
        },
        "inputs": run["files"],
        "rules": {rule: _lineage(folder, rule, rules, files, environment["code"]) for rule in rules},
        "reuse": recorded(folder, rules),
        "files": files,
    }
    if "reproduces" in run:
        content["reproduces"] = run["reproduces"]
    files[CRATE] = {"sha256": write_crate(root, content), "bytes": (root / CRATE).stat().st_size, "rule": writer(CRATE)}
    write_manifest(root, content)


def _text(written: bytes) -> str:
    """For reading. The exact bytes are in the folder."""
    try:
        return written.decode(marked_encoding(written) or "utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError:
        return written.decode(WINDOWS, "backslashreplace")


def _has_subjects(root: Path, name: str) -> bool:
    if name.startswith("inputs/data/"):
        return True
    if not name.endswith(".csv") or name.startswith(("tables/", "inputs/report/")):
        return False
    if name.startswith("data/"):
        return not name.endswith("/rows.csv")
    with (root / name).open("rb") as file:
        return b'"subject"' in file.readline().rstrip().split(b",")


def _lineage(
    folder: CutFolder, rule: str, rules: dict[str, list[str]], files: dict[str, SealedFile], code: str
) -> Lineage:
    before, unread = set(), list(rules[rule])
    while unread:  # a rule may read all that came before it
        before.add(name := unread.pop())
        unread += rules[name]
    inputs = {
        name: about["sha256"]
        for name, about in files.items()
        if (about["rule"] in before and not name.startswith("logs/"))
        or name.startswith(("inputs/plan.json", "inputs/run.json", *RULES[rule].given))
    }
    params = {"cut": folder.plan.cut.id, "seed": folder.plan.seed, "plan_sha256": folder.run["plan_sha256"]}
    params["code_sha256"] = code
    if rule == "render":
        engine = engine_used(folder.root, folder.run["engine"])
        params |= {"engine": engine, "formats": folder.plan.report.formats, "time": folder.run["time"]}
    command = f"python -m rmstcore.steps {rule} {folder.plan.cut.id}"
    return {"command": command, "params": params, "params_sha256": digest(params), "inputs": inputs}
