"""A cut's plan with its paths turned to the files of a package, so that it runs there as it is."""

from pathlib import Path
from typing import Any

import yaml

from rmstcore.files import read_json
from rmstcore.plan.document import read_document
from rmstcore.plan.model import Plan
from rmstcore.provenance.manifest import Manifest
from rmstcore.results.folder import PLAN

Places = dict[str, str]  # by the path that a plan writes, the path from the packaged plan
_DELIVERY = ("file", "files", "join", "read", "pins")
_ABSENT = "not-for-this-plan"
_HEAD = f"""\
# The plan under which this cut ran, with the paths of this package. `rmst run` takes it as it is.
# A cut whose file is under {_ABSENT}/ has not run, or ran under a later plan, and stays pending.
"""


def packaged_plan(root: Path, cut: str, manifests: dict[str, Manifest], places: dict[str, Places]) -> str:
    """As ASCII YAML. `places` has each cut's own, since one path may have held another delivery at each."""
    plan = Plan.recorded(read_document(root / cut / "inputs/plan.yaml").root.plain())
    content, ids = plan.stored(), [one.id for one in plan.cuts]
    alike = [other for other in manifests if manifests[other]["plan"]["sha256"] == manifests[cut]["plan"]["sha256"]]
    running = [other for other in ids if other in manifests and (other in alike or ids.index(other) < ids.index(cut))]
    shared = {path: place for other in [*running, cut] for path, place in places[other].items()}
    sides = {side.path for analysis in plan.analyses for side in analysis.side_files().values()}
    side_places = {path: shared.get(path, f"{_ABSENT}/{path}") for path in sides}
    content["analyses"] = _with_files(content["analyses"], side_places)

    # Each cut states its whole delivery. A plan without `cuts` has one, in `data`.
    for part in (content["data"], *content.get("cuts", [])):
        for key in _DELIVERY:
            part.pop(key, None)
    for one, part in zip(plan.cuts, content.get("cuts", [content["data"]]), strict=True):
        if one.id in running:
            part |= _delivery(read_json(root / one.id / PLAN)["data"], places[one.id], side_places)
        else:
            data = one.delivered(plan.data)
            absent = {path: f"{_ABSENT}/{Path(path).name}" for path in data.paths()}
            part |= _delivery(data.model_dump(include={"file", "files", "join"}), absent, {})
    if "report" in content:
        content["report"] = _report(content["report"], shared)
    return _HEAD + yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=110)


def _with_files(value: Any, places: Places) -> Any:
    """Wherever a key `file` has one of these paths."""
    if isinstance(value, list):
        return [_with_files(item, places) for item in value]
    if not isinstance(value, dict):
        return value
    turned = {key: _with_files(item, places) for key, item in value.items()}
    return turned | {"file": places.get(path, path)} if isinstance(path := value.get("file"), str) else turned


def _delivery(data: dict[str, Any], places: Places, side_places: Places) -> dict[str, Any]:
    delivery: dict[str, Any] = {key: places[data[key]] for key in ("file", "join") if data.get(key)}
    files = {trial: places[path] for trial, path in data.get("files", {}).items()}
    read_here = {*delivery.values(), *files.values(), *side_places.values()}

    def by_path(settings: dict[str, Any]) -> dict[str, Any]:
        return {places[path]: value for path, value in settings.items() if places.get(path) in read_here}

    read = dict(data.get("read") or {})
    if by_file := by_path(read.pop("by_file", {})):
        read["by_file"] = by_file
    others = {"files": files, "read": read, "pins": by_path(data.get("pins", {}))}
    return delivery | {key: value for key, value in others.items() if value}


def _report(report: dict[str, Any], places: Places) -> dict[str, Any]:
    """A run without a report stored none of the report's files, so the keys that name them go."""
    own: dict[str, str | None] = {key: places.get(report[key]) for key in ("logo", "template", "css") if key in report}
    own |= {"engine": None} if report.get("engine") == "quarto" else {}  # which a reviewer may not have
    fonts = [places[path] for path in report.get("font", []) if path in places]
    sections = _with_files([section for section in report.get("sections", []) if section["file"] in places], places)
    turned = report | own | {"font": fonts, "sections": sections}
    return {key: value for key, value in turned.items() if value not in (None, [])}
