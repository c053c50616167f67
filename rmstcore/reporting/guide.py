"""The reviewer's guide of a submission package."""

from collections import defaultdict
from typing import Any

from rmstcore.files import read_json
from rmstcore.provenance.archive import RUN_ZIP
from rmstcore.provenance.software import MAIN_PACKAGES
from rmstcore.provenance.submission import DATASETS, PROGRAMS, Submission
from rmstcore.reporting.ars import EVERY_ROW
from rmstcore.reporting.document import Document, Table
from rmstcore.reporting.templates import from_template
from rmstcore.reporting.text import Code, Text
from rmstcore.results.graph import ARS, CHECK


def rerun_steps(package: Submission) -> list[str]:
    """Shell commands, to be given in the folder that holds `m5`."""
    version = ".".join(package.environment["python"].split(".")[:2])
    offline = "--no-index --find-links DEPENDENCIES " if package.archive else ""
    steps = [
        f"python{version} -m zipfile -e {package.study}/{RUN_ZIP} run",
        f"python{version} -m venv env",
        f"env/bin/pip install --no-deps {offline}-r {package.study}/{PROGRAMS}/requirements.txt",
        f"env/bin/pip install --no-deps --no-index run/{package.own_wheel}",
        "env/bin/rmst verify m5",
    ]
    rerun = "env/bin/rmst reproduce m5 --out rerun" + " --run-packaged-code DEPENDENCIES" * bool(package.archive)
    return steps + [rerun] * package.subject_data


def guide(package: Submission) -> Document:
    plan = package.newest["plan"]["resolved"]
    study = plan["study"]
    values = {
        "package": package,
        "study": study,
        "environment": package.manifests[package.last]["environment"],
        "folders": {"datasets": DATASETS, "programs": PROGRAMS, "run": RUN_ZIP},
        "software": _software(package),
        "without_wheel": [cut for cut, wheel in package.wheels.items() if not wheel],
        "main_packages": MAIN_PACKAGES,
        "cuts": _cuts(package),
        "datasets": _datasets(package),
        "checked": [cut for cut, manifest in package.manifests.items() if CHECK in manifest["files"]],
        "traceability": _traceability(package) if ARS in package.manifests[package.last]["files"] else None,
        "steps": rerun_steps(package),
    }
    return Document(
        f"{study['id']}: reviewer's guide",
        from_template("guide.qmd", values, part="body"),
        subtitle=study["title"] or "",
        front=from_template("guide.qmd", values, part="front"),
        header=(study["id"], "Reviewer's guide"),
        label="Simulated data" if plan["data"]["simulated"] else "",
    )


def _table(id: str, title: str, columns: list[str], rows: list[list[Text]]) -> Table:
    return Table(id, title, columns, rows, source="the cuts' manifests", text_columns=range(len(columns)))


def _cuts(package: Submission) -> Table:
    rows: list[list[Text]] = []
    for cut, manifest in package.manifests.items():
        plan = manifest["plan"]["resolved"]
        analyses = ", ".join(f"{analysis['id']} ({analysis['kind']})" for analysis in plan["analyses"])
        cutoff = str(plan["cuts"][-1]["cutoff"] or "none").removesuffix(".0")
        rows.append([cut, cutoff, analyses, manifest["time"], Code(package.program("plan", cut))])
    return _table("cuts", "Data cuts", ["Cut", "Cutoff", "Analyses", "Run (UTC)", "Plan"], rows)


def _datasets(package: Submission) -> Table:
    rows: list[list[Text]] = [
        [Code(file.place.rpartition("/")[2]), Code(file.written), ", ".join(file.cuts), Code(file.sha256)]
        for file in package.datasets
    ]
    return _table("datasets", "Datasets", ["File", "Delivered as", "Cuts", "SHA-256"], rows)


def _software(package: Submission) -> Table:
    rows: list[list[Text]] = []
    for cut, manifest in package.manifests.items():
        made, wheel = manifest["environment"], package.wheels[cut]
        place = Code(f"{wheel.parent.relative_to(package.root)}/") if wheel else "none was kept"
        rows.append([cut, made["rmstcore"], Code(made["code"][:16]), made["python"], place])
    columns = ["Cut", "rmstcore", "Code (SHA-256)", "Python", "Wheel, in the run"]
    return _table("software", "The software that made each cut", columns, rows)


def _traceability(package: Submission) -> Table:
    """The last cut's `ars.json`, with a row for each table and selection of data."""
    event = read_json(package.root / package.last / ARS)
    lists = ("analyses", "analysisSets", "dataSubsets", "analysisGroupings", "methods")
    named: dict[str, Any] = {item["id"]: item for key in lists for item in event[key]}
    rows: list[list[Text]] = []
    for item in event["mainListOfContents"]["contentsList"]["listItems"]:
        by_data: dict[tuple[str, str], tuple[list[str], list[str], list[str]]] = {}
        for analysis in (named[link["analysisId"]] for link in item["sublist"]["listItems"]):
            given: dict[str, list[str]] = defaultdict(list)
            for parameter in analysis["programmingCode"]["parameters"]:
                given[parameter["name"]] += parameter["value"]
            filters = [named[analysis[key]]["name"] for key in ("dataSubsetId", "analysisSetId") if key in analysis]
            chosen = "; ".join(name for name in filters if name != EVERY_ROW) or "none"
            files = ", ".join(path.rpartition("/")[2] for path in given["file"])
            variables, methods, ids = by_data.setdefault((files, chosen), ([], [], []))
            groupings = (named[one["groupingId"]].get("groupingVariable", "") for one in analysis["orderedGroupings"])
            variables += [analysis.get("variable", ""), *groupings, *given["variable"]]
            methods.append(named[analysis["methodId"]]["label"])
            ids += given["analysis"]
        for data, listed in by_data.items():
            *used, analyses = (", ".join(dict.fromkeys(filter(None, names))) for names in listed)
            rows.append([item["label"], *data, *used, [analyses, "; ", Code(f"{item['outputId']}.csv")]])
    columns = ["Table", "Data", "Filter", "Variables", "Methods", "Analysis; results"]
    title = f"Where each table in the report of the cut {package.last} comes from"
    return Table("traceability", title, columns, rows, source=ARS, text_columns=range(len(columns)))
