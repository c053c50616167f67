"""Which software made a result."""

import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any, cast

from rmstcore import __version__
from rmstcore.errors import Failure
from rmstcore.files import PACKAGE, bundled, digest, sha256, walk
from rmstcore.results.records import GitState, Installation, Software

# The packages whose versions can change a number or a page. A new version of any of them recomputes a cut.
MAIN_PACKAGES = (
    "numpy",
    "openpyxl",
    "pandas",
    "pandera",
    "pyarrow",
    "pydantic",
    "pypandoc-binary",
    "pyreadstat",
    "pyyaml",
    "scikit-learn",
    "scipy",
    "snakemake",
    "statsmodels",
    "typst",
)


def files_below(folder: Path) -> list[str]:
    """The files that we ship in a folder, without what Python and editors leave there."""
    return [name for name in walk(folder) if not re.search(r"(^|/)(__pycache__/|\.)|~$", name)]


def code_files() -> dict[str, Path]:
    """Our code, workflow and templates, named as in a checkout wherever they are installed."""
    files = {"Snakefile": bundled("Snakefile")}
    for name, folder in (("rmstcore", PACKAGE), ("workflow", bundled("workflow")), ("reports", bundled("reports"))):
        files |= {f"{name}/{path}": folder / path for path in files_below(folder) if not path.startswith("bundled/")}
    return files


def identity() -> Software:
    """What a result depends on, and a report shows."""
    return {
        "rmstcore": __version__,
        "code": digest({name: sha256(path) for name, path in code_files().items()}),
        "python": platform.python_version(),
        "packages": {name: metadata.version(name) for name in MAIN_PACKAGES},
    }


def machine() -> dict[str, Any]:
    """What can change the last digits of a result, besides the software."""
    import numpy as np
    from threadpoolctl import threadpool_info

    built = np.show_config(mode="dicts")["Build Dependencies"]["blas"]
    kernel = next((pool.get("architecture") for pool in threadpool_info() if pool["user_api"] == "blas"), None)
    return {
        "implementation": platform.python_implementation(),
        "platform": platform.platform(),
        "blas": {"name": built["name"], "version": built.get("version"), "kernel": kernel},
    }


def environment() -> Installation:
    """Everything about this installation and machine that someone rebuilding it could need."""
    installed = (found.metadata for found in metadata.distributions())
    packages = {plain_package(about["Name"]): about["Version"] for about in installed if about["Name"]}
    return cast(Installation, {**identity(), **machine(), "packages": dict(sorted(packages.items()))})


def require_same_code(found: Software, started_with: Software) -> None:
    """The report names the code that started the run, so no other may have run its jobs."""
    if found["code"] != started_with["code"]:
        raise Failure(
            "a job ran with other rmstcore code than the command that started it. "
            "Let every machine use one installation, and do not change it during a run"
        )


def plain_package(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def pins(recorded: Software) -> list[str]:
    """Each package of a recorded environment, apart from rmstcore itself, as `name==version`."""
    plain = re.compile(r"[A-Za-z0-9][A-Za-z0-9.!+_-]*")  # a manifest must not be able to hand pip an option or a URL
    return [
        f"{name}=={version}"
        for name, version in recorded["packages"].items()
        if name not in ("rmstcore", "pip") and plain.fullmatch(name) and plain.fullmatch(version)
    ]


def requirements(recorded: Software) -> str:
    """A requirements file that rebuilds a recorded environment."""
    about = f"Python {recorded['python']}; then install rmstcore {recorded['rmstcore']} with --no-deps"
    return "\n".join([f"# {' '.join(about.split())}", *pins(recorded)]) + "\n"


def git_state(plan: Path) -> GitState | None:
    """The commit of the plan's folder, and whether the plan is as committed. None outside a repository."""

    def git(*arguments: str) -> str:
        command = ["git", "--literal-pathspecs", "-C", str(plan.parent), *arguments]
        return subprocess.run(command, capture_output=True, check=True, timeout=10).stdout.decode().strip()

    try:
        commit = git("rev-parse", "--verify", "HEAD")
        committed = git("ls-tree", "HEAD", "--", plan.name).split()[2:3]
        return {
            "commit": commit,
            "plan_as_committed": committed == [git("hash-object", "--no-filters", "--", plan.name)],
        }
    except (OSError, UnicodeError, subprocess.SubprocessError):
        return None
