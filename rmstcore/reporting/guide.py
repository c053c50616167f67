"""The reviewer's guide of a submission package."""

from rmstcore.provenance.software import MAIN_PACKAGES
from rmstcore.provenance.submission import Submission
from rmstcore.reporting.document import Document, Table
from rmstcore.reporting.templates import from_template
from rmstcore.reporting.text import Code, Text


def rerun_steps(package: Submission) -> list[str]:
    """Shell commands, to be given in the folder that holds the package."""
    version = ".".join(package.newest["environment"]["python"].split(".")[:2])
    steps = [
        f"python{version} -m venv env",
        f"env/bin/pip install --no-deps -r PACKAGE/{package.adam}/programs/requirements.txt",
        f"env/bin/pip install --no-deps {f'PACKAGE/{package.wheel}' if package.wheel else 'RMSTCORE_WHEEL'}",
        "env/bin/rmst verify PACKAGE",
    ]
    return steps + ["env/bin/rmst reproduce PACKAGE --out rerun"] * package.subject_data


def guide(package: Submission) -> Document:
    plan = package.newest["plan"]["resolved"]
    study = plan["study"]
    values = {
        "package": package,
        "study": study,
        "environment": package.newest["environment"],
        "main_packages": MAIN_PACKAGES,
        "cuts": _cuts(package),
        "datasets": _datasets(package),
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
        folder = package.place_of(f"{cut}/results.csv").removeprefix(f"{package.study}/").removesuffix("results.csv")
        cutoff = str(plan["cuts"][-1]["cutoff"] or "none").removesuffix(".0")
        rows.append([cut, cutoff, analyses, manifest["time"], Code(folder)])
    return _table("cuts", "Data cuts", ["Cut", "Cutoff", "Analyses", "Run (UTC)", "Folder"], rows)


def _datasets(package: Submission) -> Table:
    rows: list[list[Text]] = [
        [Code((dataset["place"] or dataset["name"]).rpartition("/")[2]), ", ".join(dataset["cuts"]), Code(sha256)]
        for sha256, dataset in package.datasets.items()
    ]
    return _table("datasets", "Datasets", ["File", "Cuts", "SHA-256"], rows)
