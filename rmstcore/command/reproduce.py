"""`rmst reproduce`."""

import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rmstcore.command.main import command_line
from rmstcore.command.progress import run_workflow
from rmstcore.command.reproduce_packaged import reproduce_packaged
from rmstcore.errors import Failure, Refusal, escaped, listing
from rmstcore.provenance.comparison import DIFFERENT, FORM, SAME, TOLERANCE, compare_cuts
from rmstcore.provenance.differences import differences
from rmstcore.provenance.manifest import Manifest, read_manifest
from rmstcore.provenance.opening import checked
from rmstcore.provenance.places import require_new
from rmstcore.provenance.software import identity, requirements
from rmstcore.provenance.store import Store
from rmstcore.results.folder import CutFolder
from rmstcore.steps.options import require_whole_run
from rmstcore.steps.rerun import Rerun, refused_here


def reproduce(
    folder: Path, out: Path | None, cut: str | None, cores: int, extra: list[str], archive: Path | None = None
) -> int:
    require_whole_run(extra, "reproduce")
    if out:
        require_new(out)
    with ExitStack() as stack:
        verdict = stack.enter_context(checked(folder))
        if verdict.faults:
            print(escaped(f"Not reproduced: {folder} does not verify: {listing(verdict.faults, 5)}"))
            return 1
        if cut is not None and cut not in verdict.places:
            raise Refusal(f"--cut: {folder} has no sealed cut '{cut}'. It has: {listing(verdict.places)}.")
        if archive:
            return reproduce_packaged({cut: verdict.places[cut]} if cut else verdict.places, archive, out, cores, extra)
        root = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rmst-")))
        store = stack.enter_context(Store(root, command_line()))
        stack.enter_context(store.recording())
        counts: Counter[str] = Counter()
        environments = []
        for sealed in [verdict.places[cut]] if cut else verdict.places.values():
            try:
                again = _rerun(sealed, store, cores, extra)
            except Failure as failure:
                raise Failure(
                    f"{failure}" + ("" if out else "\nThe rerun was temporary. --out DIR keeps it.")
                ) from None
            counts.update(_compare(sealed, again))
            if (pair := [_environment(read_manifest(place)) for place in (sealed, again)]) not in environments:
                environments.append(pair)
        store.close("done", files=dict(counts))
    for then, now in environments:
        _describe(then, now)
    tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
    print(f"\n{'Not reproduced' if counts[DIFFERENT] else 'Reproduced'}: {tally}.")
    if counts[FORM] and not counts[DIFFERENT]:
        print("Every result of the original was computed again. Other software or another processor changed the form.")
    print(f"The tolerance is {TOLERANCE:g} times max(1, |value|).")
    return 1 if counts[DIFFERENT] else 0


def _rerun(sealed: Path, store: Store, cores: int, extra: list[str]) -> Path:
    run = Rerun(store, sealed)
    try:
        outcome = run_workflow(run, cores, extra)
    except Refusal as refusal:
        if run.folder.run["software"] == identity():
            raise
        raise refused_here(sealed, str(refusal)) from None
    if outcome != "done":
        raise Refusal("The options after -- stopped the rerun short, so there is nothing to compare.")
    return store.root / run.folder.root.name


def _compare(sealed: Path, again: Path) -> list[str]:
    """Each file's verdict. Those that are not the same bytes are printed."""
    run = CutFolder(sealed).run
    files = compare_cuts(sealed, again, other_software=run["software"] != identity())
    for name, found in files.items():
        if found.verdict != SAME:
            print(escaped(f"{again.name}/{name}: {found.verdict}" + (f" ({found.detail})" if found.detail else "")))
    then, now = (read_manifest(place)["environment"]["blas"]["kernel"] for place in (sealed, again))
    verdicts = [found.verdict for found in files.values()]
    if DIFFERENT in verdicts and "portable" not in run and then != now:
        print(
            escaped(
                f"The last digits of a band that 1.0.0 sealed depend on the processor. If only those differ, try again "
                f"with OPENBLAS_CORETYPE={then}, on a processor that supports it."
            )
        )
    return verdicts


def _environment(manifest: Manifest) -> dict[str, Any]:
    return {**manifest["environment"], "engine": manifest["engine"]}


def _describe(then: Any, now: Any) -> None:
    changes = differences(then, now)
    print(
        "\nFrom the original environment to this one:" if changes else "\nThe environment is the same as the original."
    )
    for change in changes:
        print(escaped(f"  {change}"))
    print("\nPinned requirements that rebuild the original:")
    for line in requirements(then).splitlines():
        print(escaped(f"  {line}"))
