"""Checking an output folder against its trail: every cut, every kept version, every signature, and nothing besides."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from rmstcore.errors import NewerFormat, Refusal, listing
from rmstcore.files import digest, sha256, walk
from rmstcore.provenance import manifest, signatures
from rmstcore.provenance.places import PACKAGE, SOFTWARE, UNSEALED, WORK, inside
from rmstcore.provenance.store import unfinished_move
from rmstcore.provenance.trail import HEAD, TRAIL, Trail, TrailEntry
from rmstcore.provenance.wheel import check_wheels

_RERUN = "a rerun by `rmst reproduce`. Its report shows the original's time and software; environment.json has its own."
_STAGING = timedelta(hours=1)  # the most by which a run's own time is taken to precede its `started` entry


@dataclass
class Verdict:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    places: dict[str, Path] = field(default_factory=dict)  # of the current version of each cut
    conclusion: str = "Verified: nothing has changed since sealing."  # if there is no fault

    def note_litter(self, names: list[str]) -> None:
        if litter := [name for name in names if manifest.is_litter(name)]:
            self.notes.append(f"Left by a file browser or an office program, and ignored: {listing(litter)}")

    def add(self, prefix: str, faults: dict[str, str]) -> None:
        self.faults += [f"{prefix}{name}: {fault}" for name, fault in faults.items()]


class Verifier:
    def __init__(self, root: Path, *, without_subjects: bool = False) -> None:
        self.root, self.without_subjects = root, without_subjects
        self.trail = Trail.read(root)
        self.verdict = Verdict(list(self.trail.faults))
        self.known = [TRAIL, HEAD, f".{HEAD}.partial", f"{WORK}/", f"{PACKAGE}/"]
        self.known += [*UNSEALED, ".git/"]

    def verify(self, allowed: Path | None = None, signed: str | None = None) -> Verdict:
        """With a list of `allowed` signers, every cut must bear a signature, or only the cut `signed`."""
        try:
            for cut in self.trail.seals():
                self._cut(cut)
            self._signatures(allowed, signed)
            self._wheels()
        except NewerFormat:
            raise
        except (Refusal, KeyError, TypeError, AttributeError, ValueError) as error:
            self.verdict.faults.append(f"the check could not be completed: {error}")
            return self.verdict
        self._unrecorded()
        if (self.root / WORK).exists():
            self.verdict.notes.append(f"{WORK}/ is left from a run that did not finish. Nothing in it is sealed.")
        if not (self.verdict.places or self.verdict.faults):
            self.verdict.faults.append("nothing has been sealed here")
        self.verdict.notes += _trail_end(self.trail)
        return self.verdict

    def _cut(self, cut: str) -> None:
        versions = [entry for entry in self.trail.having("sealed") if entry["cut"] == cut]
        moving = unfinished_move(self.root, self.trail) == versions[-1]
        for old, new in pairwise(versions):
            kept = new["replaces"]["kept"] if new["replaces"] else None
            if kept is None:
                self.verdict.notes.append(f"{cut}: the version of {old['time']} was gone when it was replaced.")
            else:
                still_in_place = moving and new is versions[-1] and (self.root / cut).exists()
                self._kept(cut if still_in_place else kept, old, new)
        entry = versions[-1]
        place = entry["staged"] if moving else cut
        self.verdict.places[cut] = self.root / place
        if self._folder(place, entry["manifest"]):
            self.verdict.notes.append(
                f"{cut}: intact, as sealed at {entry['time']} by {entry['user']} on {entry['host']}"
            )
            self.verdict.notes += _dating(self.root / place, self.trail, entry)
        if "reproduces" in entry:
            self.verdict.notes.append(f"{cut}: {_RERUN}")
        if moving:
            self.verdict.notes.append(f"{cut}: a run died before moving it from {place}. The next run does so.")

    def _kept(self, place: str, old: TrailEntry, new: TrailEntry) -> None:
        why = "; ".join(filter(None, [new.get("reason"), *new.get("because", [])]))
        note = f"{place}: replaced at {new['time']} by {new['user']} ({why})"
        if "damage" not in new["replaces"]:
            self._folder(place, old["manifest"])
        elif not self.without_subjects:
            self.known.append(f"{place}/")
            found = manifest.listing(inside(self.root, place))
            if new["replaces"]["found"] not in (digest(found), digest(manifest.without_litter(found))):
                self.verdict.faults.append(f"{place}: changed since it was set aside as damaged")
        self.verdict.notes.append(note)

    def _folder(self, place: str, seal: str | None) -> bool:
        self.known.append(f"{place}/")
        faults = manifest.faults(inside(self.root, place), seal, without_subjects=self.without_subjects)
        self.verdict.add(f"{place}/", faults)
        return not faults

    def _signatures(self, allowed: Path | None, only: str | None) -> None:
        current = {cut: entry["manifest"] for cut, entry in self.trail.seals().items()}
        vouched = set()
        for entry in self.trail.having("signed"):
            self.known += entry["files"]
            paths = {name: inside(self.root, name) for name in entry["files"]}
            found = {name: sha256(path) for name, path in paths.items() if path.is_file()}
            if faults := manifest.compare(entry["files"], found):
                self.verdict.add("", faults)
                continue
            signature = signatures.check(self.root, self.trail, entry, allowed)
            if signature.fault:
                self.verdict.faults.append(f"{signature.place}: {signature.fault}")
                continue
            said = signature.statement
            cuts = {cut: current.get(cut) == seal for cut, seal in said["manifests"].items()}
            vouched |= {cut for cut, holds in cuts.items() if holds}
            what = ", ".join(cut if holds else f"{cut} (a version since replaced)" for cut, holds in cuts.items())
            key = f"with the key of {signature.principal}" if allowed else "signer not checked: give --allowed-signers"
            self.verdict.notes.append(
                f"{what}: signed by {said['name']} as {said['meaning']} at {said['time']} ({key})"
            )
            if signature.retired:
                self.verdict.notes.append(
                    f"{signature.place}: its key has since been retired. It was valid at the time of signing, but that "
                    "time is the signer's own word: whoever still holds the key could state an earlier one."
                )
        for cut in [only] if only else current:
            if allowed and cut not in vouched:
                self.verdict.faults.append(f"{cut}: this version is not signed by an allowed signer")

    def _wheels(self) -> None:
        self.known.append(f"{SOFTWARE}/")
        faults, notes = check_wheels(self.root, self.trail, self.verdict.places)
        self.verdict.add("", faults)
        self.verdict.notes += notes

    def _unrecorded(self) -> None:
        """Files that no seal covers. A cut whose entry was damaged is still checked against its own manifest."""
        for name in walk(self.root):
            if name.endswith(f"/{manifest.MANIFEST}") and not self._is_known(name):
                place = name.rpartition("/")[0]
                self.verdict.faults.append(f"{place}: no intact entry of the trail records this folder")
                self._folder(place, None)
        names = walk(self.root)
        added = [name for name in names if not self._is_known(name)]
        self.verdict.faults += [f"{name}: added" for name in added if not manifest.is_litter(name)]
        self.verdict.note_litter(names)

    def _is_known(self, name: str) -> bool:
        return any(name.startswith(known) if known.endswith("/") else name == known for known in self.known)


def _trail_end(trail: Trail) -> list[str]:
    return [
        f"The trail ends at entry {last['number']}, of {last['time']}, with the hash {last['hash']}. "
        "Only a hash kept elsewhere can show that no later entry was cut off."
        for last in trail.entries[-1:]
    ]


def _dating(folder: Path, trail: Trail, seal: TrailEntry) -> list[str]:
    """A note if an intact folder shows another time than that of its run, whether or not the trail says why."""
    shown = manifest.read_manifest(folder).get("time")
    if not shown or "reproduces" in seal:
        return []
    began = [seal, *(entry for entry in trail.having("started") if entry["number"] < seal["number"])][-1]
    earliest, latest = (datetime.fromisoformat(entry["time"]) for entry in (began, seal))
    stated = "source_date_epoch" in seal
    if not stated and earliest - _STAGING <= datetime.fromisoformat(shown) <= latest:
        return []
    how = "as set by SOURCE_DATE_EPOCH" if stated else "perhaps by SOURCE_DATE_EPOCH"
    return [f"{seal['cut']}: it is dated {shown}, {how}, but was sealed at {seal['time']}."]


def verify_alone(folder: Path) -> Verdict:
    """A cut's folder. If it has been taken out of its output folder, there is only its manifest to go by."""
    trail = Trail.read(folder.parent)
    entry = trail.seals().get(folder.name)
    verdict = Verdict(list(trail.faults), places={folder.name: folder})  # the damaged entry may be this cut's
    verdict.add("", manifest.faults(folder, entry["manifest"] if entry else None))
    verdict.note_litter(walk(folder))
    if entry is None:
        verdict.notes.append("No audit trail records this folder, so the manifest itself is not checked.")
        if not verdict.faults:
            verdict.conclusion = (
                "The files agree with their manifest, which could have been changed with them. To rule that out, "
                f"find its hash in the output folder's trail: {sha256(folder / manifest.MANIFEST)}"
            )
    else:
        verdict.notes.append(f"Only this cut and the trail were checked. For the rest, verify {folder.parent}.")
        verdict.notes += _trail_end(trail) + ([] if verdict.faults else _dating(folder, trail, entry))
        verdict.conclusion = "Verified: this cut is as the trail says it was sealed."
    if not verdict.faults and "reproduces" in manifest.read_manifest(folder):
        verdict.notes.append(f"{folder.name}: {_RERUN}")
    return verdict


def require_intact(root: Path, purpose: str) -> None:
    if faults := Verifier(root).verify().faults:
        raise Refusal(
            f"{root} cannot be {purpose}, because it does not verify: {listing(faults, 3)}.\n"
            f"`rmst verify {root}` lists every fault."
        )
