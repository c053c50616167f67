import os
import shutil
import subprocess
import sys
from contextlib import nullcontext
from functools import partial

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


def test_the_list_of_signers_applies_as_of_the_time_of_signing(tmp_path, monkeypatch):
    out, (key, allowed) = tmp_path / "out", new_key(tmp_path, "statistician")
    for module in ("trail", "signatures"):
        monkeypatch.setattr(f"rmstcore.provenance.{module}.now", lambda: "2020-06-15T12:00:00Z")
    analyse(write_plan(tmp_path), out)
    monkeypatch.setattr("rmstcore.provenance.signatures.now", lambda: "2019-01-01T12:00:00Z")  # before what it signs
    with Store(out, ["rmst"]) as store:
        sign(store, store.manifests(), key, "Trial Statistician", "author")

    def verdict(option):
        allowed.write_text(f"statistician {option} {key.with_suffix('.pub').read_text()}")
        found = Verifier(out).verify(allowed)
        return bool(found.faults), any("signer's own word" in note for note in found.notes)

    assert verdict('valid-after="20200101"') == (False, False)
    assert verdict('valid-before="20210101"') == (False, True)
    assert verdict('valid-before="20200101"') == verdict('valid-after="20210101"') == (True, False)


def test_a_passphrase_is_asked_for_at_the_terminal(out, tmp_path):
    subprocess.run(
        ["ssh-keygen", "-q", "-t", "ed25519", "-a", "1", "-N", "practice", "-f", tmp_path / "key"], check=True
    )
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "rmstcore.command", "sign", out, "--key", tmp_path / "key"]
    desktop = os.environ | {"DISPLAY": "unused", "SSH_ASKPASS": str(tmp_path / "absent"), "SSH_AUTH_SOCK": ""}
    with subprocess.Popen(
        [*command, "--name", "Trial Statistician", "--meaning", "author"],
        env=desktop,
        preexec_fn=partial(os.login_tty, theirs),
    ) as signing:
        os.close(theirs)
        assert b"Enter passphrase" in os.read(ours, 999)
        os.write(ours, b"practice\n")
        assert signing.wait(60) == 0
    os.close(ours)
    assert entries(out)[-1]["outcome"] == "signed"
