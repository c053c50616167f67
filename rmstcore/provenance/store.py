"""An output folder: its lock, its trail, and the one way in which a sealed cut enters it.

A cut is built and sealed under `_work/`, entered in the trail, and only then moved into place. Whatever moment a run
dies at, the trail says where each sealed version is, and the next run completes the move.
"""

import fcntl
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

from rmstcore.errors import Refusal, listing, summary_of
from rmstcore.files import digest, partial_of, sha256, write_bytes
from rmstcore.provenance import manifest
from rmstcore.provenance.manifest import MANIFEST
from rmstcore.provenance.places import (
    ATTRIBUTES,
    HISTORY,
    IN_USE,
    PACKAGE,
    SIGNATURES,
    SOFTWARE,
    UNSEALED,
    WORK,
    inside,
    require_unsealed,
    require_writable,
)
from rmstcore.provenance.trail import HEAD, TRAIL, Trail, TrailEntry

RESUMABLE = "resumable"  # under `_work/`: finished parts of a study, which a new run checks and takes up
_SIGNING = "signing"  # under `_work/`: there while a signature's files are not yet in the trail


def unfinished_move(root: Path, trail: Trail) -> TrailEntry | None:
    """The last entry, if it is the seal of a cut that is still under `_work/`."""
    last = trail.entries[-1] if trail.entries else None
    return last if last and last["outcome"] == "sealed" and inside(root, last["staged"]).is_dir() else None


class Store:
    """An output folder, held by one writer at a time."""

    def __init__(self, root: Path, command: list[str]) -> None:
        self.root, self.command = root.absolute(), command
        self.lock = self._locked()
        try:
            self.trail = Trail.read(self.root)
            if self.trail.faults:
                raise Refusal(
                    f"The audit trail in {root} is damaged: {listing(self.trail.faults, 3)}.\n"
                    "Nothing is added to a damaged trail. Restore the folder from a copy, or use a new one."
                )
            self.complete_move()
            self._end_signing()
        except BaseException:
            self.lock.close()
            raise

    @classmethod
    def existing(cls, root: Path, command: list[str]) -> Self:
        if not (root / TRAIL).is_file():
            raise Refusal(f"{root} has no audit trail. Give the folder that `rmst run` wrote with --out.")
        return cls(root, command)

    def _locked(self) -> BinaryIO:
        """The system releases this lock when its holders die, so nobody ever has to remove it."""
        taken = [name for name in (WORK, HISTORY, SIGNATURES, PACKAGE) if (self.root / name).exists()]
        if taken and not (self.root / TRAIL).exists():
            raise Refusal(
                f"{self.root} has a {taken[0]} but no audit trail, so it is not ours to use. Name a new folder."
            )
        require_unsealed(self.root)
        require_writable(self.root)
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            inside(self.root, TRAIL).open("ab").close()
            file = inside(self.root, IN_USE).open("ab")
        except PermissionError as error:
            raise Refusal(f"{error.filename} is read-only. Work in a folder that you can write to.") from None
        for _ in range(10):  # the jobs of a run that was just killed take a moment to go
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):  # the second is how SMB says it
                time.sleep(0.05)
            except OSError as error:
                file.close()
                raise Refusal(
                    f"{self.root} cannot be locked against a second run: {error.strerror}.\n"
                    "Run on a file system that supports `flock`, and move the folder afterwards."
                ) from None
            else:
                return file
        file.close()
        raise Refusal(f"Another run is under way in {self.root}. Wait for it to end, or use another output folder.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.lock.close()

    def record(self, outcome: str, **details: Any) -> None:
        self.trail.append(self.command, outcome, **details)
        attributes = self.root / ATTRIBUTES
        with suppress(OSError):  # the next entry tries again
            if not (os.path.lexists(attributes) and attributes.lstat().st_size):
                attributes.write_text("# These files are sealed, so git must not convert their line ends.\n* -text\n")

    def manifests(self) -> dict[str, str]:
        return {cut: entry["manifest"] for cut, entry in self.trail.seals().items()}

    def faults(self, cut: str) -> dict[str, str]:
        return manifest.faults(self.root / cut, self.trail.seals()[cut]["manifest"])

    def strays(self) -> list[str]:
        """What is in the folder that no run put there."""
        ours = {TRAIL, HEAD, WORK, HISTORY, SIGNATURES, SOFTWARE, PACKAGE, *self.trail.seals()}
        names = {path.name for path in self.root.glob("*")} - ours - set(UNSEALED)
        return sorted(name for name in names if not manifest.is_litter(name))

    def is_signed(self, cut: str) -> bool:
        return any(cut in entry["manifests"] for entry in self.trail.having("signed"))

    def require_original(self, purpose: str) -> None:
        if any("reproduces" in entry for entry in self.trail.having("sealed")):
            raise Refusal(
                f"{self.root} was made by `rmst reproduce`. Its reports show the original run's time and software, so "
                f"it is only for comparing, and cannot be {purpose}. Use the original folder, or a new one."
            )

    @property
    def dummy_arms(self) -> bool:
        return any(entry.get("dummy_arms") for entry in self.trail.having("sealed"))

    def require_true_arms(self, purpose: str) -> None:
        if self.dummy_arms:
            raise Refusal(
                f"{self.root} is a dry run with dummy arms, so it cannot be {purpose}. "
                "Run the plan without --dummy-arms, into another folder."
            )

    def require_unmixed(self, *, dummy_arms: bool) -> None:
        """A folder is for dry runs or for real ones, from its first seal on."""
        if self.trail.seals() and self.dummy_arms != dummy_arms:
            raise Refusal(
                f"{self.root} holds real results, and a dry run with dummy arms cannot join them. Use another folder."
                if dummy_arms
                else f"{self.root} holds a dry run with dummy arms, and real results cannot join it. "
                "Use another folder, or add --dummy-arms for another dry run."
            )

    def check_free(self, name: str, kind: str) -> None:
        """Refuse to build a folder whose place is taken by another kind, or by something that no run put there."""
        place = self.root / name
        if name not in self.trail.seals():
            if place.exists():
                raise Refusal(f"{place} is in the way, and the trail has no record of it. Move it elsewhere.")
        elif (found := self._kind(name)) not in (kind, None):
            raise Refusal(f"{place} is a {found}, and this command would put a {kind} there. Use another folder.")

    def _kind(self, name: str) -> str | None:
        """None where the manifest is not the one that was sealed."""
        path = self.root / name / MANIFEST
        intact = path.is_file() and sha256(path) == self.trail.seals()[name]["manifest"]
        return manifest.read_manifest(path.parent)["kind"] if intact else None

    def publish(self, staged: Path, **details: Any) -> None:
        """Put a sealed folder in place. The version that it replaces is kept as it was found, even if damaged."""
        cut = staged.name
        replaces: dict[str, Any] | None = None
        if earlier := self.trail.seals().get(cut):
            version = sum(entry["cut"] == cut for entry in self.trail.having("sealed"))
            there = (self.root / cut).exists()
            replaces = {"manifest": earlier["manifest"], "kept": f"{HISTORY}/{cut}/{version}" if there else None}
            if there and (damage := self.faults(cut)):
                found = manifest.without_litter(manifest.listing(self.root / cut))
                replaces |= {"damage": damage, "found": digest(found)}
        if "reproduces" not in details and (stated := os.environ.get("SOURCE_DATE_EPOCH")):
            details["source_date_epoch"] = stated
        place = staged.relative_to(self.root).as_posix()
        self.record("sealed", cut=cut, manifest=sha256(staged / MANIFEST), replaces=replaces, staged=place, **details)
        self.complete_move()

    def complete_move(self) -> None:
        if entry := unfinished_move(self.root, self.trail):
            place, kept = inside(self.root, entry["cut"]), (entry["replaces"] or {}).get("kept")
            if kept and place.exists():
                inside(self.root, kept).parent.mkdir(parents=True, exist_ok=True)
                place.rename(self.root / kept)
            (self.root / entry["staged"]).rename(place)

    def add_signature(self, statement: Path, signature: Path, **details: Any) -> TrailEntry:
        parts = dict(zip(self._next_signature(), (statement, signature), strict=True))
        write_bytes(inside(self.root, f"{WORK}/{_SIGNING}"), b"")
        for name, source in parts.items():
            write_bytes(inside(self.root, name), source.read_bytes())
        self.record("signed", **details, files={name: sha256(source) for name, source in parts.items()})
        self._end_signing()
        return self.trail.entries[-1]

    def _next_signature(self) -> list[str]:
        place = f"{SIGNATURES}/{len(self.trail.having('signed')) + 1}.json"
        return [place, f"{place}.sig"]

    def _end_signing(self) -> None:
        """Take back what a signing that died left outside the trail, or the folder could never be signed."""
        mark = self.root / WORK / _SIGNING
        if mark.exists():
            for path in (inside(self.root, name) for name in self._next_signature()):
                path.unlink(missing_ok=True)
                partial_of(path).unlink(missing_ok=True)
            inside(self.root, f"{WORK}/{_SIGNING}").unlink()
            with suppress(OSError):
                mark.parent.rmdir()

    def new_work(self) -> Path:
        """An empty folder with a name of its own, so that a job left over from a killed run cannot write into it."""
        work = inside(self.root, WORK)
        work.mkdir(exist_ok=True)
        for old in work.iterdir():
            if old.is_dir() and old.name != RESUMABLE:
                shutil.rmtree(old, ignore_errors=True)
            elif old.is_file():
                old.unlink()
        folder = work / f"run-{secrets.token_hex(4)}"
        folder.mkdir()
        return folder

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Enter in the trail a command that ends badly."""
        try:
            yield
        except BaseException as error:
            outcome = "refused" if isinstance(error, Refusal) else "failed"
            message = summary_of(error)
            with suppress(OSError):
                self.complete_move()
                self._end_signing()
                self.close("interrupted" if isinstance(error, KeyboardInterrupt) else outcome, message=message)
            raise

    def close(self, outcome: str, **details: Any) -> None:
        """The last entry of a command, with the manifests as it leaves them."""
        self.record(outcome, **details, manifests=self.manifests())

    def clear_work(self) -> None:
        self.complete_move()
        shutil.rmtree(inside(self.root, WORK), ignore_errors=True)


class Preview(Store):
    """An output folder that is only read, and need not exist. What would be staged in it goes to a temporary one."""

    def _locked(self) -> BinaryIO:
        self.scratch = tempfile.TemporaryDirectory(prefix="rmst-", ignore_cleanup_errors=True)
        return Path(self.scratch.name, TRAIL).open("wb")

    def __exit__(self, *_: object) -> None:
        self.lock.close()
        self.scratch.cleanup()

    def new_work(self) -> Path:
        work = Path(self.scratch.name, WORK, "preview")
        work.mkdir(parents=True)
        if (self.root / WORK / RESUMABLE).is_dir():
            shutil.copytree(self.root / WORK / RESUMABLE, work.parent / RESUMABLE)
        return work

    def _leave_alone(self, *_: Any, **__: Any) -> None:
        pass

    record = complete_move = clear_work = _end_signing = _leave_alone
