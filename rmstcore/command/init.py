"""`rmst init`: a plan to start from. It never replaces a file."""

import os
import shlex
from pathlib import Path

from rmstcore.errors import Refusal, listing
from rmstcore.files import bundled, write_bytes
from rmstcore.plan.load import load_plan
from rmstcore.provenance.places import require_writable

PLAN, SCHEMA = "plan.yaml", "plan.schema.json"


def init(folder: Path, data: Path | None) -> int:
    plan = folder / PLAN
    if folder.exists() and not folder.is_dir():
        raise Refusal(f"{folder} is a file. Name a folder for the plan.")
    if os.path.lexists(plan):
        raise Refusal(f"{plan} exists, and is left as it is. Name another folder, or remove it.")
    require_writable(folder)
    contents = _demo() if data is None else {PLAN: _drafted(folder, data)}
    if not os.path.lexists(folder / SCHEMA):
        contents[SCHEMA] = bundled(f"config/{SCHEMA}").read_bytes()
    if taken := [folder / name for name in contents if os.path.lexists(folder / name)]:
        raise Refusal(f"{listing(taken)} would be replaced, so nothing was written. Name another folder.")
    for name, content in contents.items():
        write_bytes(folder / name, content)

    quoted, out = shlex.quote(str(plan)), shlex.quote(str(folder / "out"))
    if data is None:
        print(f"Wrote {plan}, with simulated data. To analyse them:\n  rmst run {quoted} --out {out}")
    else:
        print(f"Wrote {plan}. Complete the lines marked FILL IN, check the columns, and then:\n  rmst check {quoted}")
    return 0


def _demo() -> dict[str, bytes]:
    source = bundled("config/config.yaml")
    plan = load_plan(source)
    paths = dict.fromkeys(path for cut in plan.cuts for path in plan.at(cut.id).paths())
    hint = f"# yaml-language-server: $schema={SCHEMA}\n".encode()
    return {path: (source.parent / path).read_bytes() for path in paths} | {
        PLAN: hint + source.read_bytes().removeprefix(hint)
    }


def _drafted(folder: Path, data: Path) -> bytes:
    from rmstcore.data.draft import draft
    from rmstcore.data.draft_files import time_to_event_file

    data, others = time_to_event_file(data) if data.is_dir() else (data, [])
    if not data.is_file():
        raise Refusal(f"{data} is not a file or a folder. Give `--data` the time-to-event data.")
    source = data.parent.resolve() / data.name
    try:
        path = Path(os.path.relpath(source, folder.resolve()))
    except ValueError:  # on another drive
        path = source
    return draft(path.as_posix(), source, others).encode("utf-8", "backslashreplace")
