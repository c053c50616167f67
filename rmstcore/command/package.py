"""`rmst package`."""

import shutil
from datetime import datetime
from pathlib import Path

from rmstcore.command.main import command_line
from rmstcore.files import copy, partial_of, walk, write_text
from rmstcore.provenance.archive import write_zip
from rmstcore.provenance.places import PACKAGE, require_new
from rmstcore.provenance.store import Store
from rmstcore.provenance.submission import Submission
from rmstcore.provenance.verification import require_intact
from rmstcore.reporting.guide import guide, rerun_steps
from rmstcore.reporting.publish import publish


def package(folder: Path, out: Path | None, no_subject_data: bool) -> int:
    """It adds nothing to the trail, which is part of the package, so packaging twice gives the same bytes."""
    if out:
        require_new(out)
    with Store.existing(folder, command_line()) as store:
        store.require_original("packaged")
        require_intact(folder, "packaged")
        work = store.new_work()
        try:
            submission = Submission(store.root, work / "package", subject_data=not no_subject_data)
            submission.lay_out()
            _add_guide(submission, work / "guide")
            submission.seal()
            _deliver(submission.target, out or folder / PACKAGE, work)
        finally:
            store.clear_work()
    print(f"Package: {out or folder / PACKAGE}")
    print(f"Reviewer's guide: {submission.adam}/datasets/adrg.pdf")
    if not submission.wheel:
        print("Warning: other code made these results, so the package does not carry rmstcore. Send that version too.")
    return 0


def _add_guide(submission: Submission, scratch: Path) -> None:
    time = int(datetime.fromisoformat(submission.newest["time"]).timestamp())
    publish(guide(submission), scratch, ["pdf"], engine="embedded", time=time)
    adam = submission.target / submission.adam
    copy(scratch / "report.pdf", adam / "datasets/adrg.pdf")
    write_text(adam / "programs/rerun.txt", "\n".join(rerun_steps(submission)) + "\n")


def _deliver(built: Path, out: Path, work: Path) -> None:
    """The package takes its name only when it is whole."""
    if out.suffix.lower() == ".zip":
        write_zip(built, walk(built), out)
        return
    if out.parent.resolve() != work.parent.parent.resolve():  # another disk, perhaps
        partial = partial_of(out.resolve())
        shutil.rmtree(partial, ignore_errors=True)
        partial.parent.mkdir(parents=True, exist_ok=True)
        built = Path(shutil.move(built, partial))
    elif out.exists():
        out.rename(work / "replaced")
    built.rename(out.resolve())
