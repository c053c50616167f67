"""Staging a sealed cut's inputs for a rerun. They are data: the workflow and code are those installed here."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rmstcore.errors import NewerFormat, Refusal
from rmstcore.files import copy, sha256, walk, write_json
from rmstcore.provenance.manifest import MANIFEST, read_manifest
from rmstcore.provenance.places import inside
from rmstcore.provenance.software import identity
from rmstcore.provenance.store import Store
from rmstcore.reporting.engines import FALLBACK, choose_engine
from rmstcore.results.folder import DRY_RUN, EARLIER, RUN, CutFolder
from rmstcore.results.graph import rules_for
from rmstcore.steps.cycle import LifeCycle, Request
from rmstcore.steps.stages import shard_count


class Rerun(LifeCycle):
    def __init__(self, store: Store, sealed: Path) -> None:
        super().__init__(store, Request(sealed))
        self.folder = _stage_again(sealed, self.work)
        self.making[self.folder.root.name] = []
        earlier = {cut: str(sealed.absolute() / EARLIER / cut) for cut in self.folder.run["earlier"]}
        name, count = self.folder.root.name, shard_count(self.folder, len(self.folder.plan.analyses))
        self.hand_over("cut", {name: earlier}, {name: count} if count else {})

    def details(self, name: str) -> dict[str, Any]:
        return {"reproduces": self.folder.run["reproduces"]}


def refused_here(sealed: Path, reason: str) -> Refusal:
    version = read_manifest(sealed)["environment"]["rmstcore"]
    return Refusal(
        f"Cut '{sealed.name}' verifies, but cannot be rerun by this software, which refuses what rmstcore {version} "
        f"accepted:\n{reason}\nJudge whether that bears on the sealed results. To reproduce them as they are, use the "
        "software that made them."
    )


def _stage_again(sealed: Path, work: Path) -> CutFolder:
    """The recorded time, software and lock stay in the inputs, so that the report can come out the same.

    That makes the rerun a poor record of itself, so `reproduces` marks it.
    """
    manifest, source = read_manifest(sealed), CutFolder(sealed)
    if manifest["kind"] != "cut":
        raise Refusal(
            f"{sealed} is a {manifest['kind']}, not a data cut. To repeat it, give its command again elsewhere."
        )
    if DRY_RUN in manifest["files"]:
        raise Refusal(
            f"{sealed} is a dry run with dummy arms. It keeps no copy of the data, which may hold the true arms, so it "
            "can be verified but not reproduced.\nTo repeat it, run its plan with --dummy-arms into a new folder."
        )
    if any(name.startswith("inputs/") and not (sealed / name).exists() for name in manifest["files"]):
        raise Refusal("This package was made without subject-level data, so it can be verified but not reproduced.")
    try:
        plan, run = source.plan, source.run.copy()
        places = [inside(sealed, run["files"][path]["copy"]) for path in plan.paths(report=bool(run["engine"]))]
        known = {cut.id for cut in plan.cuts}
        if not (known.issuperset(run["earlier"]) and all(place.is_file() for place in places)):
            raise ValueError("they name files that the folder does not hold")
        run["files"] = {path: run["files"][path] for path in plan.paths(report=bool(run["engine"]))}
    except NewerFormat:
        raise
    except (ValidationError, ValueError, KeyError, TypeError) as error:
        reason = re.sub(r"\s+", " ", str(error))[:300]
        if isinstance(error, ValidationError) and manifest["environment"]["code"] != identity()["code"]:
            raise refused_here(sealed, f"Its plan: {reason}") from None
        raise Refusal(f"The stored inputs of {sealed} are not ones that rmstcore writes: {reason}") from None
    root = work / plan.cut.id
    for name in walk(sealed / "inputs"):
        if not f"inputs/{name}".startswith(f"{EARLIER}/"):
            copy(sealed / "inputs" / name, root / "inputs" / name)
    reported = manifest["engine"] is not None
    if FALLBACK in manifest["files"]:  # the embedded engine rendered the original, so Quarto is not tried
        copy(sealed / FALLBACK, root / FALLBACK)
    elif reported and manifest["engine"]["name"] == "quarto":  # the Quarto here may be another version, or absent
        run["engine"] = choose_engine("auto")
    run["rules"] = rules_for(plan, earlier=bool(run["earlier"]), report=reported)
    run["reproduces"] = sha256(sealed / MANIFEST)
    write_json(root / RUN, run)
    return CutFolder(root)
