"""The life cycle of every sealed folder: decide whether it is stale, stage it, run its rules, seal it, publish it.

A subclass stages its folders in `work`. Snakemake runs their rules there, the last of which writes the manifest.
"""

import os
import shutil
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rmstcore.errors import Failure, Refusal, listing
from rmstcore.files import copy, write_json
from rmstcore.provenance.manifest import faults, in_words, read_manifest
from rmstcore.provenance.store import Preview, Store
from rmstcore.results.folder import RESULTS
from rmstcore.results.records import Fingerprint
from rmstcore.steps.signals import Signals, raise_first
from rmstcore.steps.wiring import STAGED, Staged


@dataclass(frozen=True)
class Request:
    plan: Path  # or a study's scenarios
    cut: str | None = None
    report: bool = True
    reason: str = ""
    force: bool = False
    rerun: tuple[str, ...] = ()  # rules; a folder that has one of them is made again
    dummy_arms: bool = False


def run_time() -> int:
    stated = os.environ.get("SOURCE_DATE_EPOCH", "")
    if stated and not (stated.isdecimal() and int(stated) < 2**32):
        raise Refusal(f"SOURCE_DATE_EPOCH is {stated!r}. Set it to a whole number of seconds since 1970, or unset it.")
    return int(stated or time.time())


def drop_stamps(root: Path) -> None:
    """Snakemake marks each folder that a rule made, and does so again when a group of cluster jobs ends."""
    for stamp in root.rglob(".snakemake_timestamp"):
        stamp.unlink()


class LifeCycle:
    def __init__(self, store: Store, request: Request) -> None:
        store.require_unmixed(dummy_arms=request.dummy_arms)
        self.store, self.request = store, request
        self.making: dict[str, list[str]] = {}  # by folder: why its sealed version will not do, if it has one
        self.current: list[str] = []  # sealed, and up to date
        self.intact: list[str] = []  # sealed, and found to verify
        self.published: list[str] = []
        self._rules: dict[str, None] = {}

    @cached_property
    def work(self) -> Path:
        return self.store.new_work()

    @property
    def staging(self) -> list[str]:
        """The folders to lay out. A preview also shows those that are up to date."""
        return [*(self.current if isinstance(self.store, Preview) else ()), *self.making]

    def forces(self, rules: Collection[str]) -> bool:
        return self.request.force or any(rule in rules for rule in self.request.rerun)

    def consider(
        self, name: str, kind: str, fingerprint: Fingerprint, rules: Collection[str], *, locked: bool = False
    ) -> None:
        """Enter a folder in `making` or in `current`, by its content alone."""
        self.store.check_free(name, kind)
        self._rules |= dict.fromkeys(rules)
        because: list[str] = []
        if name in self.store.trail.seals():
            because = self._why_stale(name, fingerprint) or ["forced"] * self.forces(rules)
            if not because:
                self.current.append(name)
                return
            if not self.request.reason and (locked or self.store.is_signed(name)):
                raise Refusal(
                    f"This run would replace '{name}' ({'; '.join(because)}), and "
                    f"{'the plan is locked' if locked else 'it is signed'}.\n"
                    'Say why with --reason "...". The earlier version will be kept.'
                    + " To leave it as it is, run a later cut alone with --cut ID."
                    * (kind == "cut")
                )
        self.making[name] = because

    def _why_stale(self, name: str, fingerprint: Fingerprint) -> list[str]:
        """A fingerprint has more parts with a report than without."""
        if damage := self.store.faults(name):
            return in_words(damage)[:3]
        self.intact.append(name)
        sealed = read_manifest(self.store.root / name)["fingerprint"]
        because = [f"{part} changed" for part, value in fingerprint.items() if sealed.get(part, value) != value]
        return because + ["it has no report"] * bool(fingerprint.keys() - sealed.keys())

    def hand_over(self, sort: str, folders: dict[str, dict[str, str]], shards: dict[str, int] | None = None) -> None:
        """End the staging: tell the Snakefile and the jobs what there is."""
        if unknown := [rule for rule in self.request.rerun if rule not in self._rules]:
            raise Refusal(f"--forcerun: this run has no rule '{unknown[0]}'. It has: {listing(self._rules, 20)}.")
        current = [name for name in folders if name in self.current]
        for name in current:
            shutil.copytree(self.store.root / name, self.work / name, copy_function=_fill_in, dirs_exist_ok=True)
            for path in (self.work / name).rglob("*"):
                path.chmod(0o700)
                os.utime(path, (1e9, 1e9))  # with one timestamp, Snakemake too finds them up to date
        write_json(self.work / STAGED, Staged(sort=sort, folders=folders, current=current, shards=shards or {}))

    def intentions(self) -> Iterator[str]:
        for name, because in self.making.items():
            yield f"{name}: " + (f"recomputing ({'; '.join(because)})" if because else "computing")

    def finish(self) -> str:
        """Publish all the folders, or none if any is not sealed. Returns the outcome for the trail."""
        signals = Signals(self.work).all()
        raise_first([signal for signal in signals if signal.outcome != "done"], self.work)
        if self.making.keys() - {signal.unit for signal in signals if signal.rule == "seal"}:
            return "stopped"
        self.publish()
        self.store.clear_work()
        return "done" if self.published else "unchanged"

    def publish(self) -> None:
        for name in self.making:
            _require_fit(self.work / name)
        for name in self.making:
            self.store.publish(self.work / name, **self.details(name))
            self.published.append(name)

    def details(self, name: str) -> dict[str, Any]:
        """What the trail says of a folder, besides its seal."""
        return {"because": self.making[name], "reason": self.request.reason}


def _fill_in(source: str, target: str) -> None:
    if not Path(target).exists():
        copy(Path(source), Path(target))


def _require_fit(root: Path) -> None:
    """The last checks of a folder of any sort, before the first of a run is entered in the trail."""
    drop_stamps(root)
    if damage := faults(root):
        raise Failure(f"'{root.name}' changed while it was being sealed ({next(iter(damage))}). Run again.")
    if (root / RESULTS).exists():
        from rmstcore.results.schema import require_valid

        require_valid(root / RESULTS, declared=read_manifest(root)["kind"] == "cut")
