"""The reviewer's guide of a submission package."""

from rmstcore.provenance.software import MAIN_PACKAGES
from rmstcore.provenance.submission import Submission
from rmstcore.reporting.document import Block, Bullets, Document, Facts, Notice, Paragraph, Section, Table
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
    facts: list[tuple[Text, Text]] = [
        ("Study", study["id"]),
        ("Data cuts", ", ".join(package.manifests)),
        ("Last analysis", package.newest["time"]),
        ("Software", f"rmstcore {package.newest['environment']['rmstcore']}"),
    ]
    front: list[Block] = [
        Facts(facts),
        Paragraph(
            "This package holds restricted mean survival time analyses, the data and plan that they came from, the "
            "program that made them, and their audit trail. This guide says where each is, and how to check and rerun "
            "them."
        ),
    ]
    if not package.subject_data:
        front.append(Notice("Subject-level data were left out. The package can be verified, but not rerun."))
    sections = [
        Section("Data cuts and reports", _cuts(package)),
        Section("Datasets", _datasets(package)),
        Section("Programs and software", _programs(package)),
        Section("How to check and rerun", _rerun(package)),
        Section("Replaced versions and signatures", _history(package)),
    ]
    return Document(
        f"{study['id']}: reviewer's guide",
        sections,
        subtitle=study["title"] or "",
        front=front,
        header=(study["id"], "Reviewer's guide"),
        label="Simulated data" if plan["data"]["simulated"] else "",
    )


def _table(id: str, title: str, columns: list[str], rows: list[list[Text]]) -> Table:
    return Table(id, title, columns, rows, source="the cuts' manifests", text_columns=range(len(columns)))


def _cuts(package: Submission) -> list[Block]:
    rows: list[list[Text]] = []
    for cut, manifest in package.manifests.items():
        plan = manifest["plan"]["resolved"]
        analyses = ", ".join(f"{analysis['id']} ({analysis['kind']})" for analysis in plan["analyses"])
        folder = package.place_of(f"{cut}/results.csv").removeprefix(f"{package.study}/").removesuffix("results.csv")
        rows.append(
            [
                cut,
                str(plan["cuts"][-1]["cutoff"] or "none").removesuffix(".0"),
                analyses,
                manifest["time"],
                Code(folder),
            ]
        )
    about: Text = [
        "Each cut's folder, under ",
        Code(package.study),
        ", holds its report, every number at full precision in ",
    ]
    return [
        Paragraph([about, Code("results.csv"), ", its tables and figures, and its seal, ", Code("manifest.json"), "."]),
        _table("cuts", "Data cuts", ["Cut", "Cutoff", "Analyses", "Run (UTC)", "Folder"], rows),
    ]


def _datasets(package: Submission) -> list[Block]:
    rows: list[list[Text]] = [
        [Code((dataset["place"] or dataset["name"]).rpartition("/")[2]), ", ".join(dataset["cuts"]), Code(sha256)]
        for sha256, dataset in package.datasets.items()
    ]
    where: Text = ["They are in ", Code(f"{package.adam}/datasets"), ", byte for byte as they were delivered."]
    return [
        Paragraph(where if package.subject_data else "These files were analysed, and are not in the package."),
        _table("datasets", "Datasets", ["File", "Cuts", "SHA-256"], rows),
    ]


def _programs(package: Submission) -> list[Block]:
    environment = package.newest["environment"]
    files: list[Text] = [
        [Code("plan-*.txt"), ": each cut's plan, with every default filled in."],
        [Code("requirements.txt"), ": the version of every package. A cut that ran under others has its own list."],
        [Code("rerun.txt"), ": the commands of the next section."],
    ]
    if package.wheel:
        files.append([Code("rmstcore-source.txt"), ": the whole program, with characters beyond ASCII as escapes."])
    facts: list[tuple[Text, Text]] = [
        ("rmstcore", [environment["rmstcore"], ", code ", Code(environment["code"])]),
        ("Python", environment["python"]),
        ("Platform", environment["platform"]),
        ("Main packages", ", ".join(f"{name} {environment['packages'].get(name)}" for name in MAIN_PACKAGES)),
    ]
    return [Paragraph(["In ", Code(f"{package.adam}/programs"), ":"]), Bullets(files), Facts(facts)]


def _rerun(package: Submission) -> list[Block]:
    blocks: list[Block] = [
        Paragraph("On Linux or macOS, give these commands, with the unpacked package's folder in place of PACKAGE."),
        Bullets([Code(step) for step in rerun_steps(package)]),
        Paragraph(
            [
                Code("verify"),
                " names any file that has changed since it was sealed. ",
                Code("reproduce"),
                " reruns every cut from its stored inputs and says, for each file, whether it has the same bytes. "
                "Neither runs anything that is in the package; installing its wheel does, so check first that it comes "
                "from the sender.",
            ]
        ),
    ]
    if not package.wheel:
        version = package.newest["environment"]["rmstcore"]
        blocks.append(Notice(f"Other software made this package. Ask the sender for the wheel of rmstcore {version}."))
    return blocks


def _history(package: Submission) -> list[Block]:
    events = []
    for entry in package.trail.entries:
        if entry["outcome"] == "signed":
            events.append(
                f"{entry['time']}: {entry['name']} signed {', '.join(entry['manifests'])} as {entry['meaning']}."
            )
        elif entry["outcome"] == "sealed" and entry["replaces"]:
            why = "; ".join(filter(None, [entry["reason"], *entry["because"]]))
            events.append(f"{entry['time']}: cut {entry['cut']} was replaced ({why}).")
    trail: Text = ["The full audit trail is ", Code(package.place_of("audit.jsonl")), "."]
    return [Bullets(events) if events else Paragraph("No cut has been replaced or signed."), Paragraph(trail)]
