"""Where the report came from. Nothing here depends on who ran it or where, so a reproduction has the same bytes."""

from typing import Any

from rmstcore.reporting.charts import GraphChart
from rmstcore.reporting.document import Block, Bullets, Facts, Figure, Paragraph, Section
from rmstcore.reporting.engines import engine_used
from rmstcore.reporting.text import Code, Ref, Text, series
from rmstcore.results.folder import CutFolder

_ENGINES = {"quarto": "Quarto {}", "embedded": "Pandoc and Typst, embedded ({})"}


def provenance(folder: CutFolder) -> list[Block]:
    run = folder.run | {"engine": engine_used(folder.root, folder.run["engine"])}
    return [
        Section("Inputs", _inputs(folder)),
        Section("Pre-specification", _lock(folder)),
        Section("Software", [software_facts(run, folder.plan.seed)]),
        Section("Workflow", _workflow(folder.run["rules"])),
    ]


def _inputs(folder: CutFolder) -> list[Block]:
    run = folder.run
    files: list[tuple[Text, Text]] = [("Plan, as of this cut", Code(run["plan_sha256"]))]
    for file in run["files"].values():
        files.append((file["copy"].rpartition("/")[2], Code(file["sha256"])))
    earlier = f" The cut also builds on the sealed results of {series(run['earlier'])}." if run["earlier"] else ""
    lead: Text = [
        "The results follow from these inputs, shown with their SHA-256. Copies are in ",
        Code("inputs/"),
        ".",
    ]
    return [Paragraph([lead, earlier]), Facts(files)]


def _lock(folder: CutFolder) -> list[Block]:
    lock, reason = folder.run["lock"], folder.run["amendment"]
    design = [Paragraph(["The reason recorded with this run: ", reason])] if reason else []
    if not lock:
        return [
            Paragraph("The plan was not locked, so this record does not show which analyses were pre-specified."),
            *design,
        ]
    status = [(entry.title or entry.id, lock["analyses"][entry.id]) for entry in folder.plan.analyses]
    blocks: list[Block] = [Paragraph(f"The plan was locked at {lock['time']}. Against that version, the analyses are:")]
    blocks.append(Facts(status))
    for count, amendment in enumerate(lock["amendments"], 1):
        blocks.append(Paragraph(f"Amendment {count}, at {amendment['time']}: {amendment['reason']}"))
        blocks += [Bullets(amendment["changes"])] if amendment["changes"] else []
    return [*blocks, *design]


def software_facts(run: dict[str, Any], seed: int) -> Block:
    software, engine = run["software"], run["engine"]
    why = f", because {engine['fallback']}" if "fallback" in engine else ""
    return Facts(
        [
            ("Analysis", f"rmstcore {software['rmstcore']}, on Python {software['python']}"),
            ("SHA-256 of its code", Code(software["code"])),
            ("Main libraries", ", ".join(f"{name}\u00a0{version}" for name, version in software["packages"].items())),
            ("Report engine", _ENGINES[engine["name"]].format(engine["version"]) + why),
            ("Seed for resampling", str(seed)),
        ]
    )


def _workflow(rules: dict[str, Any]) -> list[Block]:
    alt = f"The rules of the workflow, joined by arrows. They are {series(rules)}."
    figure = Figure("rules", "The rules that made this cut", GraphChart(rules), alt)
    text: Text = [
        ["Each rule in ", Ref(figure.id), " read files and wrote files in the cut's folder. "],
        [Code("manifest.json"), " holds the SHA-256 of each, this report among them. "],
        [Code("rmst verify"), " checks them, and ", Code("rmst reproduce"), " makes them again from the inputs."],
    ]
    return [Paragraph(text), figure]
