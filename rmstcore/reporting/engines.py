"""Which program renders the report."""

import re
import shutil
import subprocess
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from rmstcore.errors import Refusal
from rmstcore.files import read_json, write_json

# `name` and `version`. Where the embedded engine stands in for a Quarto on PATH, `fallback` says why. The report prints
# that, so it names no path of the machine.
Engine = dict[str, str]

FALLBACK = "report_engine.json"  # beside a report that Quarto failed to render: the engine that rendered it
_LEAST_QUARTO = (1, 9)  # earlier ones cannot set our header, or silently write a PDF that is not PDF/A


class RenderError(Refusal):
    """The report could not be made. The results are complete and are not affected."""


class QuartoError(RenderError):
    """Quarto failed, where the embedded engine may not."""


def choose_engine(setting: str) -> Engine:
    """The engine to try first, for the plan's `report.engine`."""
    quarto = shutil.which("quarto") if setting != "embedded" else None
    if not quarto:
        if setting == "quarto":
            raise _no_quarto("there is no `quarto` on PATH")
        return _embedded()
    try:
        said = subprocess.run([quarto, "--version"], capture_output=True, check=True, timeout=60).stdout
    except (OSError, subprocess.SubprocessError) as error:
        if setting == "quarto":
            raise _no_quarto(f"the Quarto on PATH does not run: {str(error).rstrip('.')}") from None
        return _embedded("Quarto does not run")
    found = re.search(r"^(\d+)\.(\d+)[\w.+-]*", said.decode("ascii", "replace"), re.MULTILINE)
    if found and (int(found[1]), int(found[2])) >= _LEAST_QUARTO:
        return {"name": "quarto", "version": found[0]}
    fault = f"Quarto {found[0]} is too old" if found else "Quarto does not state its version"
    if setting == "quarto":
        raise _no_quarto(fault)
    return _embedded(fault)


def render_or_fall_back(root: Path, setting: str, chosen: Engine, render: Callable[[Engine], None]) -> None:
    """`render` makes every report in `root` from the start, as a report names its engine."""
    engine = engine_used(root, chosen)
    try:
        render(engine)
    except QuartoError as error:
        if setting != "auto":
            raise
        print(error)
        engine = _embedded(f"Quarto {engine['version']} failed")
        write_json(root / FALLBACK, engine)
        render(engine)
    if "fallback" in engine:
        more = " What Quarto said is in the logs." if engine != chosen else ""
        print(f"warning: {engine['fallback']}, so the embedded engine rendered the report.{more}")


def engine_used(root: Path, chosen: Engine) -> Engine:
    """The engine of the reports in `root`: the one that was chosen for the run, unless that failed."""
    return read_json(root / FALLBACK) if (root / FALLBACK).is_file() else chosen


def engine_identity(engine: Engine | None) -> Engine | None:
    """For a fingerprint: a Quarto that is passed over makes no report stale."""
    return engine and {key: engine[key] for key in ("name", "version")}


def _embedded(fallback: str = "") -> Engine:
    parts = [f"{name} {metadata.version(name)}" for name in ("pypandoc-binary", "typst")]
    return {"name": "embedded", "version": ", ".join(parts)} | ({"fallback": fallback} if fallback else {})


def _no_quarto(fault: str) -> Refusal:
    return Refusal(
        f"The plan has `report.engine: quarto`, but {fault}.\n"
        f"Install Quarto {'.'.join(map(str, _LEAST_QUARTO))} or later, or set `engine: embedded`, which renders the "
        "same report with nothing more to install."
    )
