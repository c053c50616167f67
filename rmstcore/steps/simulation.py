"""A simulation study: replicates in chunks, which outlive an interrupted run, and their summary."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmstcore.plan.simulation.design import is_design, load_design
from rmstcore.plan.simulation.study import Simulation, load_simulation
from rmstcore.provenance.store import RESUMABLE
from rmstcore.reporting.engines import Engine
from rmstcore.results.folder import RESULTS
from rmstcore.results.rows import Results
from rmstcore.steps.chunks import Chunk, chunks_of
from rmstcore.steps.study import StudyFolder

if TYPE_CHECKING:
    from rmstcore.reporting.document import Document


class SimulationFolder(StudyFolder):
    NAME = "simulation"
    MODEL = Simulation
    WRITES = {"replicate": (), "gather": (RESULTS, "replicates", "failures")}  # noqa: RUF012

    @staticmethod
    def load(path: Path) -> Simulation:
        """A design file stands for the study that checks it."""
        if not is_design(path):
            return load_simulation(path)
        from rmstcore.analyses.design.designer import designers
        from rmstcore.analyses.design.handover import simulation_of

        study = load_design(path)
        return Simulation.model_validate(simulation_of(study, designers(study)))

    @property
    def resumable(self) -> Path:
        return self.work / ".." / RESUMABLE

    @cached_property
    def chunks(self) -> dict[str, Chunk]:
        """By their units."""
        each = (chunks_of(self.study, scenario, self.run["software"]) for scenario in self.study.scenarios)
        return {chunk.unit: chunk for chunks in each for chunk in chunks}

    def prepare(self) -> str:
        """Keep the intact chunks of this study, and no other."""
        self.resumable.mkdir(exist_ok=True)
        kept = {chunk.file for chunk in self.chunks.values() if chunk.is_done(self.resumable)}
        for path in self.resumable.iterdir():
            if path.name not in kept:
                path.unlink()
        replicates = sum(scenario.replicates for scenario in self.study.scenarios)
        return f"{replicates:,} replicates; {len(self.chunks) - len(kept)} of {len(self.chunks)} chunks to run"

    def replicate(self) -> None:
        from rmstcore.analyses.simulation.replicates import Replicates

        chunk = self.chunks[self.unit]
        chunk.write(self.resumable, Replicates.run(self.study, chunk.scenario, chunk.numbers))

    def gather(self) -> None:
        from rmstcore.analyses.simulation.replicates import Replicates
        from rmstcore.analyses.simulation.summary import Summary
        from rmstcore.frames import write_frame

        results = Results()
        for scenario in self.study.scenarios:
            chunks = [chunk for chunk in self.chunks.values() if chunk.scenario is scenario]
            replicates = Replicates.joined([chunk.read(self.resumable) for chunk in chunks])
            write_frame(self.root / "replicates" / f"{scenario.id}.csv", replicates.frame())
            if replicates.failures:
                write_frame(self.root / "failures" / f"{scenario.id}.csv", replicates.failures_frame())
            results.extend(Summary(self.study, scenario, replicates, self.NAME).rows())
        results.write(self.root / RESULTS)

    def document(self, engine: Engine) -> "Document":
        from rmstcore.reporting.sections.simulation import study_document

        return study_document(self.study, Results.read(self.root / RESULTS), {**self.run, "engine": engine})

    def details(self) -> dict[str, Any]:
        return {"estimation_seconds": round(sum(chunk.seconds(self.resumable) for chunk in self.chunks.values()), 3)}


FOLDER = SimulationFolder
