"""`rmst package`."""

import os
import shutil
from datetime import datetime
from pathlib import Path

from rmstcore.command.main import command_line
from rmstcore.errors import Refusal, listing
from rmstcore.files import copy, partial_of, walk
from rmstcore.provenance.archive import additions, write_zip
from rmstcore.provenance.dependencies import archive_dependencies
from rmstcore.provenance.opening import checked
from rmstcore.provenance.places import PACKAGE, require_new
from rmstcore.provenance.store import Preview, Store, unfinished_move
from rmstcore.provenance.submission import GUIDE, Submission
from rmstcore.provenance.trail import TRAIL
from rmstcore.provenance.verification import require_intact
from rmstcore.reporting.guide import guide, rerun_steps
from rmstcore.reporting.publish import publish


def package(folder: Path, out: Path | None, no_subject_data: bool, dependencies: Path | None = None) -> int:
    """It adds nothing to the trail, which is part of the package, so packaging twice gives the same bytes."""
    _require_places(folder, out, dependencies)
    only_read = out and not all(os.access(path, os.W_OK) for path in (folder, folder / TRAIL))
    with (Preview if only_read else Store).existing(folder, command_line()) as store:
        store.require_original("packaged")
        store.require_true_arms("packaged")
        require_intact(folder, "packaged")
        if unfinished_move(store.root, store.trail):
            raise Refusal(f"A run in {folder} died before it had finished. Package a copy that you can write to.")
        work = store.new_work()
        try:
            submission = Submission(store.root, work, subject_data=not no_subject_data)
            if dependencies:
                _add_archive(submission, work / "dependencies")
            submission.lay_out()
            _add_guide(submission, work / "guide")
            submission.seal()
            with checked(submission.target) as verdict:  # a folder that is only read is not locked
                if verdict.faults:
                    raise Refusal(f"{folder} changed while it was packaged: {listing(verdict.faults, 3)}. Try again.")
            if dependencies:
                _deliver(work / "dependencies", dependencies, work)
            _deliver(submission.target, out or folder / PACKAGE, work)
        finally:
            store.clear_work()
    print(f"Package: {out or folder / PACKAGE}")
    print(f"Reviewer's guide: {submission.study}/{GUIDE}")
    if dependencies:
        print(f"Dependencies: {dependencies}")
    _warn(submission)
    return 0


def _require_places(folder: Path, out: Path | None, dependencies: Path | None) -> None:
    if out:
        require_new(out)
    elif added := additions(folder / PACKAGE):
        raise Refusal(
            f"{folder / PACKAGE} would be replaced, and these were added to it: {listing(added, 5)}.\n"
            "Move them away, or name a new place with --out."
        )
    if dependencies:
        try:
            require_new(dependencies)
        except Refusal as refusal:
            raise Refusal(str(refusal).replace("--out:", "--dependencies:")) from None
        one, other = dependencies.resolve(), (out or folder / PACKAGE).resolve()
        if one.suffix.lower() == ".zip" or one.is_relative_to(other) or other.is_relative_to(one):
            raise Refusal("--dependencies: name a folder apart from the package, as an eCTD cannot hold these files.")


def _add_archive(submission: Submission, archive: Path) -> None:
    print("Fetching the libraries with pip.")
    archive_dependencies(submission.installations(), archive)
    submission.archive = archive


def _add_guide(submission: Submission, scratch: Path) -> None:
    time = int(datetime.fromisoformat(submission.newest["time"]).timestamp())
    publish(guide(submission), scratch, ["pdf"], engine="embedded", time=time)
    copy(scratch / "report.pdf", submission.folder / GUIDE)
    submission.add_program("rerun.txt", "\n".join(rerun_steps(submission)) + "\n")


def _warn(submission: Submission) -> None:
    for cut, manifest in submission.manifests.items():
        made = manifest["environment"]
        start = f"Warning: cut {cut} was made by rmstcore {made['rmstcore']} (code {made['code'][:16]})"
        if not submission.wheels[cut]:
            print(f"{start}, of which no wheel was kept. The guide says so. Send that version too.")
        elif made["code"] != submission.code and not submission.archive:
            print(f"{start}, not by this code. Its wheel is in the package; add --dependencies, so that it can be run.")


def _deliver(built: Path, out: Path, work: Path) -> None:
    """It takes its name only when it is whole."""
    if out.suffix.lower() == ".zip":
        write_zip({name: built / name for name in walk(built)}, out)
        return
    if out.parent.resolve() != work.parent.parent.resolve():  # another disk, perhaps
        partial = partial_of(out.resolve())
        shutil.rmtree(partial, ignore_errors=True)
        partial.parent.mkdir(parents=True, exist_ok=True)
        built = Path(shutil.move(built, partial))
    elif out.exists():
        out.rename(work / "replaced")
    built.rename(out.resolve())
