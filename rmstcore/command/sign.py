"""`rmst sign`."""

from pathlib import Path

from rmstcore.command.main import command_line
from rmstcore.errors import Refusal, listing
from rmstcore.provenance import signatures
from rmstcore.provenance.store import Store
from rmstcore.provenance.verification import require_intact


def sign(folder: Path, key: Path, signer: str, meaning: str, cut: str | None) -> int:
    if not signer:
        raise Refusal("--name is empty. A signature shows the signer's full name.")
    with Store.existing(folder, command_line()) as store, store.recording():
        store.require_original("signed")
        store.require_true_arms("signed")
        require_intact(folder, "signed")
        manifests = store.manifests()
        if cut is not None and cut not in manifests:
            raise Refusal(f"--cut: {folder} has no sealed cut '{cut}'. It has: {listing(manifests)}.")
        entry = signatures.sign(store, {cut: manifests[cut]} if cut else manifests, key, signer, meaning)
    print(f"Signed by {signer} as {meaning} at {entry['time']}: {listing(entry['manifests'])}")
    return 0
