"""A sealed cut as results."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path

from rmstcore.api.functions import result_of
from rmstcore.api.result import Result
from rmstcore.errors import Refusal, listing
from rmstcore.files import sha256
from rmstcore.provenance.manifest import MANIFEST, faults, read_manifest
from rmstcore.provenance.trail import TRAIL, Trail
from rmstcore.provenance.verification import verify_alone
from rmstcore.results.folder import CutFolder
from rmstcore.results.output import Output


@dataclass(frozen=True)
class LoadedCut(CutFolder):
    """Curves and subjects are read when they are first needed, by when a run may have replaced the cut."""

    seal: str

    def stage(self, stage: str, analysis: str) -> Path:
        self._require((self.root / MANIFEST).is_file() and sha256(self.root / MANIFEST) == self.seal)
        return super().stage(stage, analysis)

    def outputs(self, analysis: str) -> dict[str, Output]:
        self._require(self.root.is_dir() and not faults(self.root, self.seal))
        return super().outputs(analysis)

    def _require(self, unchanged: bool) -> None:
        if not unchanged:
            raise Refusal(f"{self.root} has changed since it was loaded. Load it again.")


def load(path: str | os.PathLike[str]) -> dict[str, Result]:
    """Open a cut that `rmst run` sealed, after checking its seal as `rmst verify` does. Nothing is estimated again.

    Args:
        path: The cut's folder, such as `out/final`. Signatures are not checked.

    Returns:
        A result for each analysis, by its `id`, in the plan's order.

    Raises:
        Refusal: The folder is not a sealed cut, or it or its audit trail has changed since sealing.

    Warns:
        UserWarning: No audit trail records the folder, so only its own manifest vouches for it.

    Example:
        After `rmst run plan.yaml --out out`, where the plan has an analysis called `primary`:

        >>> import rmstcore
        >>> results = rmstcore.load("out/final")  # doctest: +SKIP
        >>> results["primary"].figures  # doctest: +SKIP
        ['survival', 'horizon']
    """
    root = Path(path).resolve()
    _require_sealed_folder(root, os.fspath(path))
    verdict = verify_alone(root)
    if verdict.faults:
        raise Refusal(
            f"{path} cannot be loaded, because it does not verify: {listing(verdict.faults, 3)}.\n"
            f"`rmst verify {path}` lists every fault."
        )
    if (kind := read_manifest(root)["kind"]) != "cut":
        raise Refusal(f"{path} is a sealed {kind}, not a cut of a trial. Read its files directly, as with pandas.")
    if root.name not in Trail.read(root.parent).seals():
        warnings.warn(f"No audit trail records {path}. {verdict.conclusion}", stacklevel=2)
    folder = LoadedCut(root, sha256(root / MANIFEST))
    return {entry.id: result_of(folder, entry) for entry in folder.plan.analyses}


def _require_sealed_folder(root: Path, given: str) -> None:
    """One that has lost its manifest passes, so that the check of its seal can say so."""
    if root.is_dir() and (root / TRAIL).exists():
        cuts = listing(Path(given, name).as_posix() for name in Trail.read(root).seals()) or "it has none yet"
        raise Refusal(f"{given} is a whole output folder. Give one of its sealed cuts: {cuts}.")
    if not (root.is_dir() and ((root / MANIFEST).exists() or (root / "inputs").is_dir())):
        problem = "is not the folder of a sealed cut" if root.exists() else "does not exist"
        raise Refusal(f"{given} {problem}. Give a cut's folder within what `rmst run` wrote, such as out/final.")
