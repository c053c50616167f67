"""Write what a user of this release would have stored, as tests/stored/VERSION.zip. The trial is simulated.

    python -m scripts.make_stored_fixture

Run it once for each release that changes a stored format, and never replace an older file: the tests open them all.
"""

import subprocess
import tempfile
from pathlib import Path
from unittest import mock

from rmstcore import __version__
from rmstcore.command.lock import lock
from rmstcore.command.package import package
from rmstcore.files import walk
from rmstcore.provenance import signatures, software
from rmstcore.provenance.archive import write_zip
from rmstcore.provenance.store import Store
from tests import studies
from tests.support import ROOT, analyse
from tests.trial import CUTS, REGIONAL, SEQUENTIAL, TWO_ARM, write_plan


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, mock.patch("socket.gethostname", return_value="example"):
        folder, key = Path(scratch, "study"), Path(scratch, "key")
        out, plan = folder / "out", write_plan(folder, cuts=CUTS, analyses=[SEQUENTIAL, TWO_ARM])
        lock(plan, "")
        analyse(plan, out, cut="early")
        lock(write_plan(folder, cuts=CUTS, analyses=[SEQUENTIAL, TWO_ARM, REGIONAL]), "Adds the regions")
        analyse(plan, out, cut="early", reason="Adds the regions")
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", key], check=True)
        (folder / "allowed_signers").write_text(f"statistician {key.with_suffix('.pub').read_text()}")
        with Store(out, ["rmst", "sign"]) as store:
            signatures.sign(store, store.manifests(), key, "Trial Statistician", "author")
        with mock.patch.object(software, "identity", return_value={"code": ""}):  # leaves the wheel out
            package(out, folder / "package", no_subject_data=False)
        studies.simulate(studies.write_study(folder, studies.TWO_ARM, studies.SEQUENTIAL), folder / "simulated")
        write_zip({name: folder / name for name in walk(folder)}, ROOT / f"tests/stored/{__version__}.zip")


if __name__ == "__main__":
    main()
