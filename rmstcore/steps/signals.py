"""How a job tells the command what became of it: by files, because on a cluster they share nothing else."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rmstcore.errors import Failure, Refusal
from rmstcore.files import read_json, write_json, write_text

_FOLDER = "_signals"


@dataclass(frozen=True)
class Signal:
    unit: str  # the cut, or the study
    rule: str
    outcome: str  # done, refused or failed
    message: str = ""


def attempt(work: Path, unit: str, rule: str, job: Callable[[], None]) -> bool:
    """Run a job, and leave word of its outcome."""
    outcome, message = "done", ""
    try:
        job()
    except Refusal as refusal:
        outcome, message = "refused", str(refusal)
        for name, text in refusal.files.items():
            path = (work.absolute().parent / f"{unit}-{name}").resolve()
            write_text(path, text)
            message += f"\nMore in {path}"
        print(message)
    except Exception as error:
        traceback.print_exc()
        outcome, message = "failed", f"{type(error).__name__}: {error}"
    write_json(work / _FOLDER / f"{unit}.{rule}.json", vars(Signal(unit, rule, outcome, message)))
    return outcome == "done"


def raise_first(problems: list[Signal], work: Path) -> None:
    """Raise what the jobs reported, if anything. A refusal that several cuts share is said once."""
    problems = sorted(problems, key=lambda signal: (signal.outcome != "refused", signal.unit))
    if problems and problems[0].outcome == "refused":
        others = [signal.unit for signal in problems[1:] if signal.outcome == "refused"]
        also = f"\nAlso refused, with the reasons in their logs under {work}: {', '.join(others)}" if others else ""
        first = problems[0]  # a job has seen the data, so none of its words go into the trail
        what = "data were" if first.rule == "validate" else f"step '{first.rule}' was"
        raise Refusal(first.message + also, summary=f"The {what} refused at cut '{first.unit}'.")
    if problems:
        first = problems[0]
        raise Failure(
            f"The step '{first.rule}' of '{first.unit}' failed.\n{first.message}\n"
            f"Nothing that was sealed has changed. The logs are in {work / first.unit / 'logs'}"
        )


class Signals:
    """The outcomes so far, in the order in which they were noticed."""

    def __init__(self, work: Path) -> None:
        self.folder = work / _FOLDER
        self.seen: dict[Path, Signal] = {}

    def new(self) -> list[Signal]:
        paths = sorted(set(self.folder.glob("[!.]*.json")) - self.seen.keys(), key=lambda path: path.stat().st_mtime)
        self.seen |= {path: Signal(**read_json(path)) for path in paths}
        return [self.seen[path] for path in paths]

    def all(self) -> list[Signal]:
        self.new()
        return list(self.seen.values())
