"""A manifest as a Workflow Run RO-Crate.

It is written directly, because the `rocrate` library copies every file and stamps the present time. The tests load
it with that library.
"""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from rmstcore.files import bundled, sha256, write_bytes, write_json
from rmstcore.provenance.manifest import Manifest
from rmstcore.provenance.software import files_below

CRATE = "ro-crate-metadata.json"
WORKFLOW = "workflow/Snakefile"
_PROFILES = {
    "https://w3id.org/ro/wfrun/process/0.5": "Process Run Crate",
    "https://w3id.org/ro/wfrun/workflow/0.5": "Workflow Run Crate",
    "https://w3id.org/workflowhub/workflow-ro-crate/1.0": "Workflow RO-Crate",
}
_SPECIFICATION = "https://w3id.org/ro/crate/1.1"
_SNAKEMAKE = "https://w3id.org/workflowhub/workflow-ro-crate#snakemake"


def copy_workflow(root: Path) -> None:
    """The crate's main entity, for reading: nothing ever runs this copy."""
    write_bytes(root / WORKFLOW, bundled("Snakefile").read_bytes())
    for name in files_below(bundled("workflow/rules")):
        write_bytes(root / "workflow/rules" / name, (bundled("workflow/rules") / name).read_bytes())


def _link(name: str) -> dict[str, str]:
    return {"@id": name}


def _files(names: Any) -> list[dict[str, str]]:
    return [_link(quote(name)) for name in names]


def write_crate(root: Path, manifest: Manifest) -> str:
    """Returns the file's SHA-256."""
    files, environment = manifest["files"], manifest["environment"]
    title = f"{manifest['study']}, {manifest['cut']}"
    entities: dict[str, dict[str, Any]] = {
        CRATE: {"@type": "CreativeWork", "about": _link("./"), "conformsTo": _link(_SPECIFICATION)},
        "./": {
            "@type": "Dataset",
            "name": title,
            "description": "A sealed restricted mean survival time analysis, with its inputs.",
            "datePublished": manifest["time"],
            "license": "No licence is granted by this record. The owner of the data sets the terms.",
            "conformsTo": [_link(profile) for profile in _PROFILES],
            "mainEntity": _link(WORKFLOW),
            "hasPart": _files(files),
            "mentions": [_link("#run"), *(_link(f"#run-{rule}") for rule in manifest["rules"])],
        },
        _SNAKEMAKE: {
            "@type": "ComputerLanguage",
            "name": "Snakemake",
            "version": environment["packages"]["snakemake"],
        },
    }
    for profile, name in _PROFILES.items():
        entities[profile] = {"@type": "CreativeWork", "name": name, "version": profile.rsplit("/", 1)[1]}
    for name, about in files.items():
        entities[quote(name)] = {"@type": "File", "sha256": about["sha256"], "contentSize": str(about["bytes"])}
    entities[WORKFLOW] |= {
        "@type": ["File", "SoftwareSourceCode", "ComputationalWorkflow"],
        "name": "rmstcore",
        "version": environment["rmstcore"],
        "programmingLanguage": _link(_SNAKEMAKE),
    }

    def action(name: str, instrument: str, read: Any, made: Any) -> dict[str, Any]:
        return {
            "@type": "CreateAction",
            "name": name,
            "instrument": _link(instrument),
            "actionStatus": _link("http://schema.org/CompletedActionStatus"),
            "object": _files(read),
            "result": _files(made),
        }

    given = [name for name, about in files.items() if not about["rule"]]
    made = [name for name, about in files.items() if about["rule"]]
    entities["#run"] = action(title, WORKFLOW, given, made) | {"startTime": manifest["time"]}
    for rule, lineage in manifest["rules"].items():
        entities[f"#{rule}"] = {"@type": "SoftwareApplication", "name": rule, "version": environment["rmstcore"]}
        own = [name for name in made if files[name]["rule"] == rule]
        entities[f"#run-{rule}"] = action(lineage["command"], f"#{rule}", lineage["inputs"], own)
    context = [f"{_SPECIFICATION}/context", "https://w3id.org/ro/terms/workflow-run/context"]
    write_json(root / CRATE, {"@context": context, "@graph": [_link(name) | about for name, about in entities.items()]})
    return sha256(root / CRATE)
