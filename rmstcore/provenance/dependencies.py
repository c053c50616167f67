"""An archive of the libraries that cuts were made with, and new environments built from it without a network.

The archive is a folder of wheels, with their hashes in the format of `sha256sum`.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from rmstcore.errors import Failure, Refusal, escaped, listing
from rmstcore.files import sha256, write_text
from rmstcore.provenance.software import pins, plain_package, requirements
from rmstcore.results.records import Software

SUMS = "sha256sums.txt"
_SUM = re.compile(r"^([0-9a-f]{64})  (([\w.]+)-([\w.!+]+)-[\w.-]+\.whl)\r?$", re.MULTILINE | re.ASCII)
_DROPPED = re.compile(r"PIP_|PYTHON(PATH|HOME|DONTWRITEBYTECODE)$")


def archive_dependencies(installations: Iterable[tuple[Path, Software]], target: Path) -> None:
    """Fetch what each wheel of rmstcore needs, at the versions recorded with it, through the user's pip settings.

    `pip wheel` downloads, and builds a library that is published only as source, which could not be done offline.
    """
    target.mkdir(parents=True)
    for wheel, recorded in installations:
        with tempfile.TemporaryDirectory(prefix="rmst-") as scratch:
            write_text(Path(scratch, "pins.txt"), requirements(recorded))
            fetch = ["wheel", "--wheel-dir", target, "--constraint", Path(scratch, "pins.txt"), wheel]
            _pip(_python(recorded), fetch, os.environ, "fetch the recorded versions of the libraries")
        (target / wheel.name).unlink(missing_ok=True)
    write_text(target / SUMS, "".join(f"{sha256(path)}  {path.name}\n" for path in sorted(target.glob("*.whl"))))


def hashed_requirements(archive: Path, recorded: Software) -> str:
    """A requirements file for the recorded versions that the archive has. pip says if one that is needed is not."""
    if not (archive / SUMS).is_file():
        raise Refusal(f"{archive} has no {SUMS}. Give the folder that `rmst package --dependencies` wrote.")
    wanted, hashes = pins(recorded), dict[str, str]()
    for hashed, _, name, version in _SUM.findall((archive / SUMS).read_text("ascii", "replace")):
        if (pin := f"{plain_package(name)}=={version}") in wanted:
            hashes[pin] = f"{hashes.get(pin, pin)} --hash=sha256:{hashed}"
    return "".join(f"{line}\n" for line in hashes.values())


def require_intact_archive(archive: Path) -> None:
    sums = _SUM.findall((archive / SUMS).read_text("ascii", "replace")) if (archive / SUMS).is_file() else []
    faulty = [name for hashed, name, *_ in sums if not (archive / name).is_file() or sha256(archive / name) != hashed]
    if faulty:
        raise Refusal(f"In {archive}, these are missing or differ from {SUMS}: {listing(faulty)}. Get an intact copy.")


def build_environment(wheel: Path, recorded: Software, archive: Path, target: Path) -> Path:
    """Install a wheel of rmstcore and its libraries in a new environment. Returns its Python."""
    libraries = hashed_requirements(archive, recorded)
    subprocess.run([_python(recorded), "-I", "-m", "venv", "--without-pip", target], check=True)
    write_text(target / "pins.txt", f"{libraries}{wheel.absolute().as_uri()} --hash=sha256:{sha256(wheel)}\n")
    install = ["install", "--no-index", "--only-binary=:all:", "--require-hashes", "--no-compile", "--no-cache-dir"]
    sources = ["--find-links", archive.absolute().as_uri(), "--requirement", target / "pins.txt"]
    _pip(target / "bin/python", [*install, *sources], apart(), f"install the recorded versions from {archive}")
    return target / "bin/python"


def apart() -> dict[str, str]:
    """The environment variables, without those that could slow the jobs, or lead pip or Python to other code."""
    kept = {name: value for name, value in os.environ.items() if not _DROPPED.match(name)}
    return kept | {"PIP_CONFIG_FILE": os.devnull, "PYTHONSAFEPATH": "1"}


def _python(recorded: Software) -> str:
    """Compiled libraries fit one minor version of Python."""
    version = ".".join(recorded["python"].split(".")[:2])
    if platform.python_version().startswith(f"{version}."):
        return sys.executable
    if not (re.fullmatch(r"\d+\.\d+", version) and (found := shutil.which(f"python{version}"))):
        raise Refusal(escaped(f"A cut was made with Python {version}. Put python{version} on the PATH."))
    return found


def _pip(python: str | Path, arguments: list[object], variables: Mapping[str, str], purpose: str) -> None:
    command = [sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check", "--quiet", *arguments]
    done = subprocess.run(list(map(str, command)), env=variables, capture_output=True, text=True, errors="replace")
    if done.returncode:
        said = "".join(f"\n  {escaped(line)}" for line in done.stderr.strip().splitlines()[-12:])
        raise Failure(f"pip, which must be 22.3 or later, could not {purpose}. It said:{said}")
