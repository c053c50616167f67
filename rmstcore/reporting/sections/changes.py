"""What changed since the cut before: counts only, never a subject."""

from collections.abc import Iterator, Mapping

from rmstcore.files import read_stored
from rmstcore.provenance.changes import FOLDER, METHOD
from rmstcore.provenance.subject_changes import EXPECTED, SUSPICIOUS
from rmstcore.provenance.wording import as_sentence
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.numbers import Formatter
from rmstcore.reporting.text import Text
from rmstcore.results.folder import CutFolder
from rmstcore.results.rows import Results

_MOST_COLUMNS = 4
_SUSPICIOUS = "Suspicious: not explained by more follow-up"


def summary(folder: CutFolder) -> Mapping[str, object]:
    found = read_stored(folder.root / FOLDER / "summary.json")
    return found | {"plan": [*map(as_sentence, found["plan"])]}


def _counts(folder: CutFolder) -> Results:
    return Results.read(folder.root / FOLDER / "rows.csv")


def suspicious(folder: CutFolder) -> list[str]:
    """The sorts of change that more follow-up does not explain."""
    found = [row.stat for row in _counts(folder).where(term="suspicious") if row.value]
    return [SUSPICIOUS[stat].lower() for stat in dict.fromkeys(found)]


def tables(folder: CutFolder, since: str) -> Iterator[Table]:
    counts = _counts(folder)
    fmt = Formatter(folder.plan.report.decimals)
    alike: dict[tuple[float, ...], list[str]] = {}  # analyses of the same subjects share a column
    for analysis in dict.fromkeys(row.analysis for row in counts):
        alike.setdefault(tuple(row.value for row in counts.where(analysis=analysis)), []).append(analysis)
    groups = list(alike.values())
    for start in range(0, len(groups), _MOST_COLUMNS):
        shown = groups[start : start + _MOST_COLUMNS]
        columns = [{row.stat: row for row in counts.where(analysis=group[0], method=METHOD)} for group in shown]
        labels = {"before": f"Analysed at cut {since}", "after": "Analysed at this cut"} | EXPECTED | SUSPICIOUS
        cells: dict[str, list[Text]] = {
            stat: [label, *(fmt.count(column[stat]) for column in columns)] for stat, label in labels.items()
        }
        rows: list[TableRow] = [cells["before"], cells["after"]]
        notes = ["A subject may be counted in several rows. A sort of change that no subject had is not listed."]
        for heading, sorts in (("Subjects and follow-up", EXPECTED), (_SUSPICIOUS, SUSPICIOUS)):
            if lines := [cells[stat] for stat in sorts if any(column[stat].value for column in columns)]:
                rows += [Subhead(heading), *lines]
            elif sorts is SUSPICIOUS:
                notes.append("No change is suspicious: more follow-up explains them all.")
        yield Table(
            "changes" + (f"-{start // _MOST_COLUMNS + 1}" if start else ""),
            f"Changes in the data since cut {since}",
            ["Subjects", *(f"n ({', '.join(group)})" if len(groups) > 1 else "n" for group in shown)],
            rows,
            population="subjects analysed at either cut",
            footnotes=notes,
            source=f"{FOLDER}/rows.csv",
        )
