"""A design: each scenario's figures and curves, the start of its plan, and the study that checks it."""

from functools import partial
from typing import TYPE_CHECKING, Any

import yaml

from rmstcore.files import write_text
from rmstcore.plan.simulation.design import Design, load_design
from rmstcore.reporting.engines import Engine
from rmstcore.results.folder import RESULTS
from rmstcore.results.rows import Results
from rmstcore.steps.study import StudyFolder

if TYPE_CHECKING:
    from rmstcore.reporting.document import Document

PLANS, _CURVES, _SIMULATION = "plans", "curves", "simulation.yaml"


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        """So that editing one scenario alters no other."""
        return True


class DesignFolder(StudyFolder):
    NAME = "design"
    MODEL = Design
    WRITES = {"solve": (RESULTS, PLANS, _CURVES, _SIMULATION)}  # noqa: RUF012
    load = staticmethod(load_design)

    def solve(self) -> None:
        from rmstcore.analyses.design.designer import designers
        from rmstcore.analyses.design.handover import plan_of, simulation_of
        from rmstcore.frames import write_frame

        each = designers(self.study)
        for designer in each:
            name = designer.scenario.id
            self._write(
                f"{PLANS}/{name}.yaml", "Complete `data` to make this a plan for `rmst run`.", plan_of(designer)
            )
            for curve, frame in designer.curves().items():
                write_frame(self.root / _CURVES / name / f"{curve}.csv", frame)
        self._write(_SIMULATION, "`rmst simulate` checks the design with this study.", simulation_of(self.study, each))
        Results(row for designer in each for row in designer.rows).write(self.root / RESULTS)

    def _write(self, name: str, comment: str, keys: dict[str, Any]) -> None:
        """Outside lists, each key has a line of its own, so that others can be added below it."""
        dump = partial(yaml.dump, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=120)
        styles = {key: None if isinstance(value, list) else False for key, value in keys.items()}
        text = "".join(str(dump({key: keys[key]}, default_flow_style=style)) for key, style in styles.items())
        write_text(self.root / name, f"# {comment} Copy it first: this file is sealed.\n{text}")

    def document(self, engine: Engine) -> "Document":
        from rmstcore.frames import read_frame
        from rmstcore.reporting.sections.design import design_document

        curves = {
            folder.name: {path.stem: read_frame(path) for path in folder.glob("*.csv")}
            for folder in (self.root / _CURVES).iterdir()
        }
        return design_document(self.study, Results.read(self.root / RESULTS), curves, {**self.run, "engine": engine})


FOLDER = DesignFolder
