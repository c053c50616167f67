"""`rmst verify`."""

from pathlib import Path

from rmstcore.errors import Refusal, escaped
from rmstcore.provenance.opening import checked
from rmstcore.provenance.trail import LINE_ENDS
from rmstcore.results.folder import DRY_RUN


def verify(folder: Path, allowed_signers: Path | None, cut: str | None) -> int:
    if allowed_signers and not allowed_signers.is_file():
        raise Refusal(f"--allowed-signers: there is no file {allowed_signers}.")
    if cut and not allowed_signers:
        raise Refusal(f"--cut says which cut must be signed, so it needs --allowed-signers. Or verify {folder / cut}.")
    with checked(folder, allowed_signers, cut) as verdict:
        for note in verdict.notes:
            print(escaped(note))
        if any((place / DRY_RUN).exists() for place in verdict.places.values()):
            print("This is a dry run with dummy arms. It does not hold the trial's results.")
        for fault in verdict.faults:
            print(escaped(f"FAULT {fault}"))
    if any(LINE_ENDS in fault for fault in verdict.faults):
        print("Something converted line ends. From git, check out again with `git clone -c core.autocrlf=false`.")
    count = len(verdict.faults)
    print(f"Not verified: {count} fault{'s' * (count > 1)}." if count else verdict.conclusion)
    return 1 if count else 0
