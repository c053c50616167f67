"""`ars.json`: a cut's tables in CDISC's Analysis Results Standard 1.0.

Each table is an output. Its numbers know their result rows, and those of one analysis, method and horizon form one of
the standard's analyses, so nothing here depends on a kind.
"""

import json
from collections.abc import Iterator
from datetime import date
from pathlib import PurePath
from typing import Any

from rmstcore.data.record import ValidationRecord
from rmstcore.files import read_stored
from rmstcore.plan.analysis import AnalysisBase
from rmstcore.plan.base import ARMS
from rmstcore.plan.conditions import Condition, Criterion, Where, condition_text
from rmstcore.plan.data import Data
from rmstcore.reporting.document import Document, Table, parts, walk
from rmstcore.reporting.numbering import numbered
from rmstcore.reporting.text import Number, plain
from rmstcore.results.folder import RESULTS, CutFolder
from rmstcore.results.graph import VALIDATION
from rmstcore.results.rows import Row, exact
from rmstcore.results.vocabulary import stat_of, term_of

Json = dict[str, Any]
EVERY_ROW = "All"  # the name of a selection without conditions
_COMPARATORS = {"min": "GE", "above": "GT", "max": "LE", "below": "LT"}
_SHARED = ("analysisSets", "dataSubsets", "analysisGroupings", "methods")
# The standard's own terms would claim more than a plan says.
_OWN_TERMS = {
    "AnalysisReasonEnum": ["NOT LOCKED", "AMENDED", "ADDED LATER", "LOCKED AFTER A RUN"],
    "AnalysisPurposeEnum": ["NOT PRIMARY"],
    "OutputFileTypeEnum": ["csv"],
}


def ars_json(folder: CutFolder, document: Document) -> str:
    """With a line for each analysis, output and so on, which keeps a large plan's file small."""
    compact = json.JSONEncoder(separators=(",", ":")).encode
    members = (
        f'"{key}":' + ("[\n" + ",\n".join(map(compact, value)) + "\n]" if isinstance(value, list) else compact(value))
        for key, value in _Event(folder).of(document).items()
    )
    return "{\n" + ",\n".join(members) + "\n}\n"


def _ordered(items: list[Json], **common: int) -> list[Json]:
    return [{**item, **common, "order": order} for order, item in enumerate(items, 1)]


def _joined(operator: str, clauses: list[Json]) -> Json:
    if len(clauses) < 2:
        return clauses[0] if clauses else {}
    return {"compoundExpression": {"logicalOperator": operator, "whereClauses": clauses}}


def _levelled(clause: Json, level: int = 1, order: int = 1) -> Json:
    """The standard wants each clause to state its depth and its place."""
    if expression := clause.get("compoundExpression"):
        inner = [_levelled(one, level + 1, at) for at, one in enumerate(expression["whereClauses"], 1)]
        clause = clause | {"compoundExpression": expression | {"whereClauses": inner}}
    return clause | {"level": level, "order": order}


def _text(moment: date | float) -> str:
    return str(moment) if isinstance(moment, date) else exact(moment)


class _Event:
    """The standard's reporting event, while it is put together."""

    def __init__(self, folder: CutFolder) -> None:
        record: ValidationRecord = read_stored(folder.root / VALIDATION)
        self.folder = folder
        self.cuts = {cut: folder.earlier(cut) for cut in folder.run["earlier"]} | {folder.plan.cut.id: folder}
        self.own_columns = {*record["files"][0]["columns"]} if record["files"] else set()
        self.shared: dict[str, dict[str, Json]] = {name: {} for name in _SHARED}
        self.operations: dict[str, dict[tuple[str, str], Json]] = {}  # by the method's ID

    def of(self, document: Document) -> Json:
        document, numbering = numbered(document)
        analyses, outputs, contents = [], [], []
        for table in (block for block in walk([*document.front, *document.blocks]) if isinstance(block, Table)):
            name, title = numbering.names[table.id], plain(table.title, numbering.names)
            own = [self._analysis(f"{table.id}.{at}", numbers) for at, numbers in enumerate(self._numbers(table), 1)]
            analyses += own
            outputs.append(_output(table.id, name, title))
            items = _ordered([{"name": one["name"], "analysisId": one["id"]} for one in own], level=2)
            contents.append({"name": title, "label": name, "outputId": table.id, "sublist": {"listItems": items}})
        for method in self.shared["methods"].values():
            method["operations"] = _ordered([*self.operations[method["id"]].values()])
        plan = self.folder.plan
        return {
            "@type": "ReportingEvent",
            "id": plan.cut.id,
            "name": f"Study {plan.study.id}, data cut {plan.cut.id}" + f" ({document.label})" * bool(document.label),
            "mainListOfContents": {"name": "Tables", "contentsList": {"listItems": _ordered(contents, level=1)}},
            "referenceDocuments": [
                {"id": "plan", "name": "The analysis plan", "location": "inputs/plan.json"},
                {"id": "results", "name": "Every result", "location": RESULTS},
                {"id": "report", "name": "The report", "location": f"report.{[*plan.report.formats, 'qmd'][0]}"},
            ],
            "terminologyExtensions": [
                {
                    "id": name,
                    "enumeration": name,
                    "sponsorTerms": [{"id": one, "submissionValue": one} for one in terms],
                }
                for name, terms in _OWN_TERMS.items()
            ],
            **{name: [*found.values()] for name, found in self.shared.items()},
            "analyses": analyses,
            "outputs": outputs,
        }

    def _numbers(self, table: Table) -> Iterator[list[Number]]:
        """A table's results, each once, parted by cut, analysis, method, horizon and whether they are of a group."""
        found: dict[object, dict[object, Number]] = {}
        for part in parts([table.columns, table.rows, table.footnotes]):
            # The counts of what changed between cuts are not rows of results.csv.
            if isinstance(part, Number) and (cut := self.cuts.get(part.row.cut)) and cut.results.get(part.row.key):
                found.setdefault((part.row[:4], bool(part.row.group)), {}).setdefault(part.row.key, part)
        return ([*numbers.values()] for numbers in found.values())

    def _share(self, name: str, item: Json) -> str:
        """The ID of an item that analyses may have in common."""
        known = self.shared[name]
        return known.setdefault(repr(item), {"id": f"{name[:-1]}{len(known) + 1}", **item})["id"]

    def _analysis(self, id: str, numbers: list[Number]) -> Json:
        row = numbers[0].row
        cut = self.cuts[row.cut]
        entry = next((entry for entry in cut.plan.analyses if entry.id == row.analysis), None)
        lock = cut.run["lock"]
        status = lock["analyses"].get(row.analysis, "not locked") if lock else "not locked"
        method = self._share("methods", _method(row, entry))
        described, parameters = self._data(cut, entry, row.method) if entry else ({}, {})
        parameters = {"cut": [row.cut], "analysis": [row.analysis], "horizon": [exact(row.horizon)], **parameters}
        arms = described.pop("arms", None)
        groups = self._share("analysisGroupings", self._groups(cut, entry, row)) if row.group else None
        results = [self._result(number, method, arms, groups) for number in numbers]
        by_arm = any("groupId" in group for result in results for group in result["resultGroups"])
        groupings = [{"groupingId": one, "resultsByGroup": by} for one, by in ((arms, by_arm), (groups, True)) if one]
        primary = entry is cut.plan.analyses[0]
        horizon = f", horizon {exact(row.horizon)} {cut.plan.data.time_unit}" * (row.horizon is not None)
        return {
            "id": id,
            "name": f"{row.analysis}: {row.method}{horizon}{', by group' * bool(row.group)}, at {row.cut}",
            "reason": {"controlledTerm": "SPECIFIED IN SAP"}
            if status == "pre-specified"
            else {"sponsorTermId": status.upper()},
            "purpose": {"controlledTerm": "PRIMARY OUTCOME MEASURE"} if primary else {"sponsorTermId": "NOT PRIMARY"},
            **described,
            "orderedGroupings": _ordered(groupings),
            "methodId": method,
            "programmingCode": {
                "context": "rmstcore",
                "documentRef": {"referenceDocumentId": "plan"},
                "parameters": [
                    {"name": name, "value": [one]} for name in parameters for one in parameters[name] if one
                ],
            },
            "results": results,
        }

    def _data(self, cut: CutFolder, entry: AnalysisBase, method: str) -> tuple[Json, dict[str, list[str]]]:
        """The standard's keys for the data, and as parameters what it has no key for."""
        data, needs = entry.effective_data(cut.plan.data), entry.needs()
        sides = [side.path for side in entry.side_files().values()]
        if not (data.arms and entry.reads_subjects()):
            return {"dataset": ", ".join(map(_dataset, sides))}, {"file": sides}
        columns, cutoff = data.columns, cut.plan.cut.cutoff
        records = {name: condition for name, condition in data.where.items() if name.upper().startswith("PARAM")}
        subjects = {name: condition for name, condition in data.where.items() if name not in records}
        if cutoff is not None:
            entered = Criterion.model_validate({"max" if data.first_day else "below": cutoff})
            subset = self._selection(data, records, {str(columns.entry): entered})
        else:
            subset = self._selection(data, records)
        population = self._selection(data, subjects)
        if needs.missing == "complete_cases":
            population = self._selection(data, subjects, dict.fromkeys(needs.covariates, Criterion(missing=False)))
        arms = [
            _levelled({"name": arm, **self._clause(data, str(columns.arm), values)}, order=at)
            for at, (arm, values) in enumerate(data.arms, 1)
        ]
        grouping = self._share("analysisGroupings", self._grouping(data, "Arm", columns.arm) | {"groups": arms})
        for group in arms:  # the stored ones, if they are new
            group["id"] = f"{grouping}.{group['name']}"
        roles = [columns.event, columns.censor, *(getattr(columns, role) for role in needs.roles)]
        others = [*needs.covariates, *needs.numbers, *(data.baseline if method == "baseline" else ())]
        described = {
            "dataset": self._dataset_of(data, str(columns.time)),
            "variable": columns.time,
            "analysisSetId": self._share("analysisSets", population),
            "dataSubsetId": self._share("dataSubsets", subset),
            "arms": grouping,
        }
        return described, {
            "file": [*data.paths(), *sides],
            "variable": [*dict.fromkeys(filter(None, [*roles, *needs.labels, *others]))],
            "time_unit": [data.time_unit],
            "cutoff": [] if cutoff is None else [_text(cutoff)],
        }

    def _dataset_of(self, data: Data, column: str) -> str:
        if data.join and column not in self.own_columns:
            return _dataset(data.join)
        return ", ".join(dict.fromkeys(map(_dataset, [data.file] if data.file else data.files.values())))

    def _selection(self, data: Data, *wheres: Where) -> Json:
        conditions = [pair for where in wheres for pair in where.items()]
        name = "; ".join(condition_text(*pair) for pair in conditions) or EVERY_ROW
        return _levelled({"name": name, **_joined("AND", [self._clause(data, *pair) for pair in conditions])})

    def _clause(self, data: Data, column: str, condition: Condition) -> Json:
        def compared(comparator: str, *values: str) -> Json:
            where = {"dataset": self._dataset_of(data, column), "variable": column}
            return {"condition": where | {"comparator": comparator, "value": values}}

        if not isinstance(condition, Criterion):
            return compared("IN" if len(condition) > 1 else "EQ", *condition)
        clauses = [compared(_COMPARATORS[end], _text(bound)) for end, bound in condition.bounds.items()]
        clauses += [compared("NOTIN", *condition.excluded)] if condition.excluded else []
        if condition.keeps_blanks:
            return _joined("OR", [*[_joined("AND", clauses)] * bool(clauses), compared("EQ", "")])
        return _joined("AND", [*clauses, compared("NE", "")])  # in SAS, a blank is below every number

    def _grouping(self, data: Data, name: str, column: str | None) -> Json:
        source = {"groupingDataset": self._dataset_of(data, column), "groupingVariable": column} if column else {}
        return {"name": name, "dataDriven": False, **source}

    def _groups(self, cut: CutFolder, entry: AnalysisBase | None, row: Row) -> Json:
        """The variable is stated only where the kind says that the method's groups are the levels of one column."""
        splits = {
            tuple((split.column, split.role, split.prefix, *split.points) for split in one.by)
            for one in (entry.recomputations() if entry else ())
            if one.method == row.method and one.by
        }
        data, column = entry.effective_data(cut.plan.data) if entry else cut.plan.data, None
        match [*splits]:
            case [[(own, role, "")]]:
                column = getattr(data.columns, str(role)) if role else str(own)
        return self._grouping(data, f"The group in {RESULTS}", column) | {"dataDriven": True}

    def _result(self, number: Number, method: str, arms: str | None, groups: str | None) -> Json:
        row, known = number.row, self.operations.setdefault(method, {})
        if (row.term, row.stat) not in known:
            label = ": ".join(filter(None, [term_of(row.term).label, stat_of(row.term, row.stat).label]))
            known[row.term, row.stat] = {"id": f"{method}.{len(known) + 1}", "name": f"{row.term} {row.stat}"}
            known[row.term, row.stat]["description"] = label
        arm = row.term.partition(":")[0].removesuffix("_rmtl")
        within = [{"groupingId": arms} | ({"groupId": f"{arms}.{arm}"} if arm in ARMS else {})] if arms else []
        within += [{"groupingId": groups, "groupValue": row.group}] if groups else []
        return {
            "operationId": known[row.term, row.stat]["id"],
            "resultGroups": within,
            "rawValue": exact(row.value),
            "formattedValue": number.text,
        }


def _dataset(path: str) -> str:
    return PurePath(path).name.partition(".")[0].upper()


def _method(row: Row, entry: AnalysisBase | None) -> Json:
    return {
        "name": f"{row.method} ({entry.kind})" if entry else row.method,
        "label": row.method,
        "description": "The report describes it. An operation's name is a term and a stat of results.csv.",
        "documentRefs": [{"referenceDocumentId": "report"}, {"referenceDocumentId": "results"}],
    }


def _output(id: str, name: str, title: str) -> Json:
    types = {"rtf": {"controlledTerm": "rtf"}, "csv": {"sponsorTermId": "csv"}}
    return {
        "id": id,
        "name": name,
        "displays": [{"order": 1, "display": {"id": f"{id}.display", "name": name, "displayTitle": title}}],
        "fileSpecifications": [
            {"name": f"{id}.{ending}", "fileType": type, "location": f"tables/{id}.{ending}"}
            for ending, type in types.items()
        ],
    }
