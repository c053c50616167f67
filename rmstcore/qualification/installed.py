"""The installed files, against the hashes that the installer kept in each wheel's RECORD."""

import base64
import csv
import hashlib
from importlib import metadata, util
from pathlib import Path

from rmstcore.errors import listing
from rmstcore.provenance.manifest import compare
from rmstcore.provenance.software import files_below
from rmstcore.qualification.requirements import NOT_CHECKED, Check, same

# Each distribution, and the package that is imported from it.
LIBRARIES = {
    "numpy": "numpy",
    "scipy": "scipy",
    "pandas": "pandas",
    "pyarrow": "pyarrow",
    "scikit-learn": "sklearn",
    "statsmodels": "statsmodels",
    "snakemake": "snakemake",
}
_INTACT = "no file changed, missing or added"


def installed_checks() -> list[Check]:
    libraries = [check_files("libraries", name, package) for name, package in LIBRARIES.items()]
    return [check_files("files", "rmstcore", "rmstcore"), *libraries]


def check_files(requirement: str, name: str, package: str) -> Check:
    distribution = metadata.distribution(name)
    site, recorded = Path(str(distribution.locate_file(""))), _recorded(distribution)
    item, source = f"{name} {distribution.version}", "The wheel's RECORD"
    if reason := _why_not(distribution, recorded, site, package):
        return Check(requirement, item, source, _INTACT, reason, NOT_CHECKED)
    found = {f"{package}/{path}": "" for path in files_below(site / package)}
    found |= {path: _hashed(site / path, like) for path, like in recorded.items() if (site / path).is_file()}
    faults = listing((f"{path} {fault}" for path, fault in compare(recorded, found).items()), 5)
    return same(requirement, f"{item}, {len(recorded):,} files", _INTACT, faults or _INTACT, source)


def _recorded(distribution: metadata.Distribution) -> dict[str, str]:
    """Read here because `Distribution.files` skips missing files. Launchers and byte code are the installer's work."""
    lines = csv.reader((distribution.read_text("RECORD") or "").splitlines())
    return {line[0]: line[1] for line in lines if line[1:2] > [""] and not _made_on_installing(line[0])}


def _made_on_installing(path: str) -> bool:
    return path.startswith("../") or "__pycache__/" in path


def _why_not(distribution: metadata.Distribution, recorded: dict[str, str], site: Path, package: str) -> str:
    spec = util.find_spec(package)
    start = f"{package}/__init__.py"
    if not (spec and spec.origin and Path(spec.origin).resolve() == (site / start).resolve() and start in recorded):
        return "No RECORD lists the files that run, as in an editable checkout. Install a wheel to check them."
    if (distribution.read_text("INSTALLER") or "").strip() == "conda":
        return "Conda installed it, and alters files as it does so. Check them with conda."
    return ""


def _hashed(path: Path, like: str) -> str:
    """In RECORD's notation, by the algorithm of `like`."""
    algorithm = like.partition("=")[0]
    with path.open("rb") as file:
        encoded = base64.urlsafe_b64encode(hashlib.file_digest(file, algorithm).digest())
    return f"{algorithm}={encoded.decode().rstrip('=')}"
