"""An output folder: its lock, its trail, and the one way in which a sealed cut enters it.

A cut is built and sealed under `_work/`, entered in the trail, and only then moved into place. Whatever moment a run
dies at, the trail says where each sealed version is, and the next run completes the move.
"""

import fcntl
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

from rmstcore.errors import Refusal, listing
from rmstcore.files import digest, sha256
from rmstcore.provenance import manifest
from rmstcore.provenance.manifest import MANIFEST
from rmstcore.provenance.trail import HEAD, TRAIL, Entry, Trail

# A cut's ID cannot begin with an underscore, so none of these can be taken for one.
WORK = "_work"
HISTORY = "_history"
SIGNATURES = "_signatures"
PACKAGE = "_package"
RESUMABLE = "resumable"  # under `_work/`: finished parts of a study, which a new run checks and takes up


def inside(root: Path, name: str) -> Path:
    """A path that a trail, manifest or archive names, provided that it stays below `root` and passes no link."""
    path = root
    for part in name.split("/"):
        path /= part
        if part in ("", ".", "..") or re.search(r"[\\\x00]", part) or path.is_symlink():
            raise Refusal(f"{root} names the path {name!r}, which is not a plain path inside it. Get an intact copy.")
    return path


def require_outside(place: Path) -> None:
    """Refuse an `--out` within an output folder, which would then no longer verify."""
    for folder in place.resolve().parents:
        if folder.name == WORK:  # nothing there is sealed
            return
        if (folder / TRAIL).exists() or ((folder / MANIFEST).exists() and (folder / "inputs").is_dir()):
            raise Refusal(f"--out: {place} is inside {folder}, where only sealed files belong. Name a place outside.")


def unfinished_move(root: Path, trail: Trail) -> Entry | None:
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
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            file = inside(self.root, TRAIL).open("ab")
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise Refusal(f"Cannot write to {self.root}: {error.strerror}. Choose another output folder.") from None
        for _ in range(10):  # the jobs of a run that was just killed take a moment to go
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.05)
            else:
                return file
        file.close()
        raise Refusal(f"Another run is under way in {self.root}. Wait for it to end, or use another output folder.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.lock.close()

    def record(self, outcome: str, **details: Any) -> Entry:
        return self.trail.append(self.command, outcome, **details)

    def manifests(self) -> dict[str, str]:
        return {cut: entry["manifest"] for cut, entry in self.trail.seals().items()}

    def faults(self, cut: str) -> dict[str, str]:
        return manifest.faults(self.root / cut, self.trail.seals()[cut]["manifest"])

    def strays(self) -> list[str]:
        """What is in the folder that no run put there."""
        ours = {TRAIL, HEAD, WORK, HISTORY, SIGNATURES, PACKAGE, *self.trail.seals()}
        return sorted(path.name for path in self.root.iterdir() if path.name not in ours)

    def is_signed(self, cut: str) -> bool:
        return any(cut in entry["manifests"] for entry in self.trail.having("signed"))

    def check_free(self, cut: str) -> None:
        """Refuse to build a cut whose place is taken by something that no run put there."""
        if cut not in self.trail.seals() and (self.root / cut).exists():
            raise Refusal(f"{self.root / cut} is in the way, and the trail has no record of it. Move it elsewhere.")

    def publish(self, staged: Path, **details: Any) -> None:
        """Put a sealed folder in place. The version that it replaces is kept as it was found, even if damaged."""
        cut, replaces = staged.name, None
        if earlier := self.trail.seals().get(cut):
            version = sum(entry["cut"] == cut for entry in self.trail.having("sealed"))
            there = (self.root / cut).exists()
            replaces = {"manifest": earlier["manifest"], "kept": f"{HISTORY}/{cut}/{version}" if there else None}
            if there and (damage := self.faults(cut)):
                replaces |= {"damage": damage, "found": digest(manifest.listing(self.root / cut))}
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
            # Only the first line: the rest may name subjects, and the trail goes into every package.
            message = str(error).split("\n")[0]
            with suppress(OSError):
                self.complete_move()
                self.close("interrupted" if isinstance(error, KeyboardInterrupt) else outcome, message=message)
            raise

    def close(self, outcome: str, **details: Any) -> None:
        """The last entry of a command, with the manifests as it leaves them."""
        self.record(outcome, **details, manifests=self.manifests())

    def clear_work(self) -> None:
        self.complete_move()
        shutil.rmtree(inside(self.root, WORK), ignore_errors=True)
