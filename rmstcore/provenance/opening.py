"""Opening and checking whatever an inspector holds: an output folder, one cut, or a package."""

import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rmstcore.errors import Refusal
from rmstcore.files import walk
from rmstcore.provenance.archive import additions, index_name, read_index, restore, study_folder, unzip
from rmstcore.provenance.manifest import MANIFEST, is_litter
from rmstcore.provenance.places import INDEX, PACKAGE
from rmstcore.provenance.trail import HEAD, LINE_ENDS, TRAIL
from rmstcore.provenance.verification import Verdict, Verifier, verify_alone


@contextmanager
def checked(path: Path, allowed: Path | None = None, cut: str | None = None) -> Iterator[Verdict]:
    """The verdict. The cuts of a package are in a temporary folder, which lasts as long as this context."""
    if _is_zip(path) or (path / INDEX).exists() or (not (path / TRAIL).exists() and _has_study(path)):
        with tempfile.TemporaryDirectory(prefix="rmst-") as scratch:
            yield _package(path, Path(scratch), allowed, cut)
    elif (path / MANIFEST).exists() or ((path / "inputs").is_dir() and not (path / TRAIL).exists()):
        if allowed:
            raise Refusal(f"Signatures are kept in the output folder. Give that, with --cut {path.resolve().name}.")
        yield verify_alone(path.resolve())
    elif (path / TRAIL).exists() or (path / HEAD).exists() or any(path.glob(f"*/{MANIFEST}")):
        verdict = Verifier(path).verify(allowed, cut)
        if (path / PACKAGE).is_dir() and not (path / PACKAGE).is_symlink():
            with tempfile.TemporaryDirectory(prefix="rmst-") as scratch:
                faults = _package(path / PACKAGE, Path(scratch), None, None).faults
            verdict.faults += [f"{PACKAGE}: {fault}" for fault in faults]
        yield verdict
    else:
        problem = "holds no audit trail, manifest or package" if path.exists() else "does not exist"
        raise Refusal(f"{path} {problem}. Give the folder that `rmst run` wrote with --out, or a package of it.")


def _has_study(path: Path) -> bool:
    return (path / "m5").is_dir() or study_folder(path) is not None


def _is_zip(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(path))


def _index_fault(index: Path, scratch: Path) -> str:
    if index.is_file() and not index.is_symlink():
        (scratch / INDEX).write_bytes(index.read_bytes().replace(b"\r\n", b"\n"))
        if read_index(scratch):
            return LINE_ENDS
    return "changed" if index.exists() else "missing"


def _package(path: Path, scratch: Path, allowed: Path | None, cut: str | None) -> Verdict:
    faults, restored = [], scratch / "restored"
    restored.mkdir()
    if path.is_file():
        (scratch / "unpacked").mkdir()
        faults, path = unzip(path, scratch / "unpacked"), scratch / "unpacked"
        contents = [inner for inner in path.iterdir() if inner.name != "__MACOSX" and not is_litter(inner.name)]
        if len(contents) == 1 and (contents[0] / INDEX).exists():  # zipped again, with the folder around it
            path = contents[0]
    path = study_folder(path) or path
    index, name = read_index(path), index_name(path)
    if index is None:
        return Verdict([*faults, f"{name}: {_index_fault(path / name, scratch)}"])
    faults += restore(path, index, restored)
    without_subjects = not index.get("subject_data", True)
    verdict = Verifier(restored, without_subjects=without_subjects).verify(allowed, cut)
    verdict.faults = faults + [f"in the packaged run, {fault}" for fault in verdict.faults]
    verdict.notes += [f"{added}: added after packaging, and not checked" for added in additions(path)]
    verdict.note_litter(walk(path))
    if without_subjects:
        verdict.notes.append("Subject-level files were left out of this package; the manifests hold their hashes.")
    return verdict
