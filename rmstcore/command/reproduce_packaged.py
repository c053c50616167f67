"""`rmst reproduce --run-packaged-code`: each cut is rerun by the software that made it, in a new environment."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from rmstcore.errors import escaped, listing
from rmstcore.files import copy, digest
from rmstcore.provenance.dependencies import apart, build_environment, require_intact_archive
from rmstcore.provenance.manifest import read_manifest
from rmstcore.provenance.software import pins
from rmstcore.provenance.wheel import find_wheel, folder_of


def reproduce_packaged(cuts: dict[str, Path], archive: Path, out: Path | None, cores: int, extra: list[str]) -> int:
    """`cuts` are the places of verified cuts. The exit status is the highest of theirs."""
    require_intact_archive(archive)
    statuses, pythons = {}, dict[str, Path]()
    with tempfile.TemporaryDirectory(prefix="rmst-") as scratch:
        for cut, sealed in cuts.items():
            recorded = read_manifest(sealed)["environment"]
            made_by = f"rmstcore {recorded['rmstcore']} (code {recorded['code'][:16]})"
            if not (wheel := find_wheel(sealed.parent, recorded["code"])):
                place = folder_of(recorded["code"])
                print(escaped(f"Cut {cut}: not rerun, because {place} has no wheel of {made_by}, which made it."))
                statuses[cut] = 1
                continue
            print(escaped(f"Cut {cut}: rerunning with {made_by}, in a new environment built from {archive}"))
            key = digest([recorded["code"], recorded["python"], pins(recorded)])[:16]
            if key not in pythons:
                pythons[key] = build_environment(wheel, recorded, archive, Path(scratch, key))
            # Apart from the trail, to which later versions have added.
            alone = shutil.copytree(sealed, Path(scratch, "cuts", sealed.name), copy_function=_content)
            keep = ["--out", str(out.absolute() / sealed.name)] if out else []
            command = [pythons[key], "-I", "-m", "rmstcore.command", "reproduce", alone, "--cores", str(cores), *keep]
            status = subprocess.run([*map(str, command), "--", *extra], env=apart()).returncode
            statuses[cut] = status if status >= 0 else 3
    failed = [cut for cut, status in statuses.items() if status]
    outcome = "Not reproduced" if failed else "Reproduced"
    print("\n" + escaped(f"{outcome} with the original software: {listing(failed or statuses)}."))
    return max(statuses.values())


def _content(source: str, target: str) -> None:
    copy(Path(source), Path(target))
