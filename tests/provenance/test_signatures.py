import shutil
import subprocess
from contextlib import nullcontext

import pytest

from rmstcore.errors import Refusal
from rmstcore.files import sha256
from rmstcore.provenance.signatures import sign
from rmstcore.provenance.store import Store
from rmstcore.provenance.trail import Trail
from rmstcore.provenance.verification import Verifier
from tests.support import analyse, rmst
from tests.trial import entries, records, write_data, write_plan

pytestmark = pytest.mark.skipif(not shutil.which("ssh-keygen"), reason="OpenSSH is not installed")


def new_key(folder, principal):
    """A private key, and a list of allowed signers with it alone."""
    key = folder / principal
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)
    key.with_suffix(".allowed").write_text(f"{principal} {key.with_suffix('.pub').read_text()}")
    return key, key.with_suffix(".allowed")


@pytest.fixture
def signed(tmp_path):
    analyse(write_plan(tmp_path), tmp_path / "out")
    key, allowed = new_key(tmp_path, "statistician")
    assert "not signed" in rmst("verify", tmp_path / "out", "--allowed-signers", allowed, status=1)
    rmst("sign", tmp_path / "out", "--key", key, "--name", "Trial Statistician", "--meaning", "approver")
    return tmp_path / "out", allowed


def test_only_an_allowed_signer_counts(signed, tmp_path):
    out, allowed = signed
    said = rmst("verify", out, "--allowed-signers", allowed)
    assert all(words in said for words in ("signed by Trial Statistician as approver at 20", "key of statistician"))
    assert "signer not checked" in rmst("verify", out)
    assert "not allowed" in rmst("verify", out, "--allowed-signers", new_key(tmp_path, "other")[1], status=1)


def test_a_statement_changed_together_with_the_trail_fails(signed):
    out, allowed = signed
    statement = out / "_signatures/1.json"
    statement.write_text(statement.read_text().replace("approver", "author"))
    assert "_signatures/1.json: changed" in Verifier(out).verify().faults
    last = entries(out)[-1]
    trail = Trail.read(out)
    trail.entries.pop()
    (out / "audit.jsonl").write_text("".join((out / "audit.jsonl").read_text().splitlines(keepends=True)[:-1]))
    files = last["files"] | {"_signatures/1.json": sha256(statement)}
    trail.append(["rmst"], "signed", manifests=last["manifests"], files=files)
    assert "does not match the statement" in Verifier(out).verify(allowed).faults[0]


def test_a_signed_cut_is_replaced_only_with_a_reason_and_is_then_unsigned(signed, tmp_path):
    out, allowed = signed
    write_data(tmp_path / "trial.csv", records(seed=2))
    with pytest.raises(Refusal, match="is signed"):
        analyse(tmp_path / "plan.yaml", out)
    analyse(tmp_path / "plan.yaml", out, reason="corrected dates")
    assert Verifier(out).verify(allowed).faults == ["final: this version is not signed by an allowed signer"]


def test_what_does_not_verify_cannot_be_signed(signed, tmp_path):
    out, _ = signed
    (out / "final/results.csv").write_text("better")
    arguments = ("--key", tmp_path / "statistician", "--name", "Trial Statistician", "--meaning", "author")
    assert "results.csv: changed" in rmst("sign", out, *arguments, status=2)


@pytest.mark.parametrize("killed", [False, True])
def test_a_signing_that_dies_before_its_entry_can_be_repeated(tmp_path, monkeypatch, killed):
    out, (key, allowed) = tmp_path / "out", new_key(tmp_path, "statistician")
    analyse(write_plan(tmp_path), out)

    def full(*_, **__):
        raise OSError("no space")

    with monkeypatch.context() as patch, Store(out, ["rmst"]) as store:
        patch.setattr(Trail, "append", full)
        with pytest.raises(OSError, match="no space"), nullcontext() if killed else store.recording():
            sign(store, store.manifests(), key, "Trial Statistician", "author")
    assert (out / "_signatures/1.json").exists() == killed
    rmst("sign", out, "--key", key, "--name", "Trial Statistician", "--meaning", "author")
    assert not Verifier(out).verify(allowed).faults
    assert not (out / "_work").exists()
