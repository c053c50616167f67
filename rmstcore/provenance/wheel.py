"""The installed rmstcore as a wheel, so that a package carries the very program that made its results."""

import base64
import tempfile
from importlib import metadata
from pathlib import Path

from rmstcore import __version__
from rmstcore.files import bundled, copy, sha256, walk, write_text
from rmstcore.provenance.archive import write_zip
from rmstcore.provenance.software import code_files, files_below

NAME = f"rmstcore-{__version__}-py3-none-any.whl"


def write_wheel(target: Path) -> None:
    examples = {f"config/{name}": bundled("config") / name for name in files_below(bundled("config"))}
    with tempfile.TemporaryDirectory(prefix="rmst-") as scratch:
        root, about = Path(scratch), f"rmstcore-{__version__}.dist-info"
        for name, path in (code_files() | examples).items():
            copy(path, root / (name if name.startswith("rmstcore/") else f"rmstcore/bundled/{name}"))
        for name in ("METADATA", "entry_points.txt"):
            write_text(root / about / name, metadata.distribution("rmstcore").read_text(name) or "")
        write_text(
            root / about / "WHEEL",
            "Wheel-Version: 1.0\nGenerator: rmstcore\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        )
        record = [f"{name},sha256={_encoded(root / name)},{(root / name).stat().st_size}\n" for name in walk(root)]
        write_text(root / about / "RECORD", "".join([*record, f"{about}/RECORD,,\n"]))
        write_zip(root, walk(root), target)


def _encoded(path: Path) -> str:
    return base64.urlsafe_b64encode(bytes.fromhex(sha256(path))).decode().rstrip("=")
