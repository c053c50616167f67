"""What changed since the cut before: counts only, never a subject."""

from rmstcore.files import read_stored
from rmstcore.provenance.changes import FOLDER, METHOD
from rmstcore.provenance.subject_changes import EXPECTED, SUSPICIOUS
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Block, Bullets, Notice, Paragraph, Table, TableRow
from rmstcore.reporting.numbers import Formatter
from rmstcore.reporting.sections.across_cuts import across_cuts
from rmstcore.reporting.text import Code, Ref, Text, series
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import Results

_MOST_COLUMNS = 4


def changes(folder: CutFolder) -> list[Block]:
    if "compare" not in folder.run["rules"]:
        return []
    summary = read_stored(folder.root / FOLDER / "summary.json")
    counts = Results.read(folder.root / FOLDER / "rows.csv")
    blocks = _data(folder, counts, summary["since"])
    blocks += [Paragraph(note) for note in summary["notes"]]
    for title, lines in (("plan and the input files", summary["plan"]), ("software", summary["software"])):
        blocks += [Paragraph(f"Changes in the {title}:"), Bullets(lines)] if lines else []
        blocks += [] if lines else [Paragraph(f"Nothing changed in the {title}.")]
    return blocks + across_cuts(folder)


def _data(folder: CutFolder, counts: Results, since: str) -> list[Block]:
    fmt = Formatter(folder.plan.report.decimals)
    alike: dict[tuple[float, ...], list[str]] = {}  # analyses of the same subjects share a column
    for analysis in dict.fromkeys(row.analysis for row in counts):
        alike.setdefault(tuple(row.value for row in counts.where(analysis=analysis)), []).append(analysis)
    groups = list(alike.values())
    blocks: list[Block] = []
    for start in range(0, len(groups), _MOST_COLUMNS):
        shown = groups[start : start + _MOST_COLUMNS]
        columns = [{row.stat: row for row in counts.where(analysis=group[0], method=METHOD)} for group in shown]
        labels = {"before": f"Analysed at cut {since}", "after": "Analysed at this cut"} | EXPECTED | SUSPICIOUS
        cells: dict[str, list[Text]] = {
            stat: [label, *(fmt.count(column[stat]) for column in columns)] for stat, label in labels.items()
        }
        roles = folder.plan.data.columns
        unmapped = [f"changed_{role}" for role in ("region", "trial", "entry") if not getattr(roles, role)]
        rows: list[TableRow] = [cells["before"], cells["after"], Subhead("Subjects and follow-up")]
        rows += [*(cells[stat] for stat in EXPECTED), Subhead("Suspicious: not explained by more follow-up")]
        rows += [cells[stat] for stat in SUSPICIOUS if stat not in unmapped]
        table = Table(
            "changes" + (f"-{start // _MOST_COLUMNS + 1}" if start else ""),
            f"Changes in the data since cut {since}",
            ["Subjects", *(f"n ({', '.join(group)})" if len(groups) > 1 else "n" for group in shown)],
            rows,
            population="subjects analysed at either cut",
            footnotes=["A subject may be counted in several rows."],
            source=f"{FOLDER}/rows.csv",
        )
        blocks += [Paragraph([Ref(table.id), f" compares the subjects with those of cut {since}."]), table]
    if odd := dict.fromkeys(SUSPICIOUS[row.stat].lower() for row in counts.where(term="suspicious") if row.value):
        text: Text = [
            "Records that the earlier cut used have been altered: ",
            series(odd),
            ". The subjects are listed in ",
        ]
        blocks.insert(0, Notice([text, Code(f"{FOLDER}/subjects.csv"), "."]))
    return blocks
