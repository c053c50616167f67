"""Which program renders the report."""

import shutil
import subprocess
from importlib import metadata

from rmstcore.errors import Refusal


class RenderError(Refusal):
    """The report could not be made. The results are complete and are not affected."""


def choose_engine(setting: str) -> dict[str, str]:
    """The `name` and `version` of the engine for the plan's `report.engine`."""
    quarto = shutil.which("quarto") if setting != "embedded" else None
    if quarto:
        return {"name": "quarto", "version": _quarto_version(quarto)}
    if setting == "quarto":
        raise Refusal(
            "The plan has `report.engine: quarto`, but there is no `quarto` on PATH.\n"
            "Install Quarto, or set `engine: embedded`, which renders the same report with nothing more to install."
        )
    parts = [f"{name} {metadata.version(name)}" for name in ("pypandoc-binary", "typst")]
    return {"name": "embedded", "version": ", ".join(parts)}


def _quarto_version(quarto: str) -> str:
    try:
        return subprocess.run(
            [quarto, "--version"], capture_output=True, text=True, check=True, timeout=60
        ).stdout.strip()
    except (OSError, subprocess.SubprocessError) as error:
        raise Refusal(
            f"The Quarto on PATH does not run: {error}\nMend it, or set `report.engine: embedded` in the plan."
        ) from None
