"""Trials for the tests of meta-analysis: R's reference values (reference/meta.R), and plans run in memory."""

import json
from pathlib import Path

import numpy as np

from rmstcore.analyses.job import Job, run_all
from rmstcore.data.subjects import Subjects
from rmstcore.frames import Factor
from rmstcore.plan.model import Plan
from rmstcore.results.output import Output
from rmstcore.statistics.meta.trials import Trials

R = json.loads((Path(__file__).parent / "reference" / "meta.json").read_text())
MODELS = list(R["difference"])
HORIZON = R["horizon"]
# Each patient is a trial's name, whether experimental, the time, and whether it is of an event.
PATIENTS = [
    (f"T{trial}", bool(arm), float(time), bool(event))
    for trial, arm, time, event in zip(*(R["data"][key] for key in ("trial", "arm", "time", "event")), strict=True)
]


def columns(patients):
    trial, experimental, time, event = zip(*patients, strict=True)
    return np.array(time, float), np.array(event, bool), np.array(experimental, bool), Factor.of(trial)


def as_trials(patients=PATIENTS):
    *values, trial = columns(patients)
    return Trials.of(*values, trial.codes)


def trial(name, experimental, control):
    """From each arm's times, of which a negative one is censored."""
    return [
        (name, arm, abs(time), time > 0) for arm, times in ((True, experimental), (False, control)) for time in times
    ]


class Meta:
    """A meta-analysis run in memory. `table` is the published file's columns, and `labels` further ones of patients."""

    def __init__(self, patients=PATIENTS, *, table=None, labels=None, top=None, unit="months", **entry):
        roles = {"arm": "arm", "time": "time", "event": "event", "trial": "trial"}
        data = {"file": "x.csv", "time_unit": unit, "columns": roles, "arms": {"experimental": 1, "control": 0}}
        analysis = {"id": "a", "kind": "meta", "horizons": [HORIZON], **entry}
        plan = Plan.model_validate(
            {"format": 1, "study": {"id": "s"}, "data": data, "analyses": [analysis], **(top or {})}
        )
        cut, validated = plan.at("final"), Output("final", "a", plan.data.time_unit)
        if patients:
            time, event, experimental, trials = columns(patients)
            others = {name: Factor.of(values) for name, values in (labels or {}).items()}
            ids = Factor.of(map(str, range(len(time))))
            validated.frames["subjects"] = Subjects(
                ids, experimental, time, event, trial=trials, columns=others
            ).to_frame()
        if table:
            validated.frames["published"] = {
                name: Factor.of(values) if isinstance(values[0], str) else np.array(values, float)
                for name, values in table.items()
            }
        self.done = run_all(Job(cut, cut.analyses[0], {"validate": validated})).done
        self.rows = {row[2:7]: row for output in self.done.values() for row in output.rows}
        self.frames = {**self.done["estimate"].frames, **self.done["pool"].frames}

    def stats(self, method, term, group="", horizon=HORIZON):
        return {key[4]: row.value for key, row in self.rows.items() if key[:4] == (method, horizon, group, term)}

    def warning(self, name):
        return " ".join(row.note for row in self.rows.values() if (row.term, row.stat) == ("warning", name))
