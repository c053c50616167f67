"""The real command at work: the reference plans, a report, refusals, the seal and a rerun."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rmstcore.errors import listing
from rmstcore.files import copy, walk, write_text
from rmstcore.provenance import manifest
from rmstcore.qualification.references import CASES, references
from rmstcore.qualification.requirements import Check, same
from rmstcore.results.folder import RESULTS

PLANS = ("trial", "looks", "report")
_RESULT_FILES = (RESULTS, "report.html", "report.pdf", "report.docx", "tables/", "figures/")


class PlantedFault(NamedTuple):
    """A change to the report case, and a word that its refusal must have."""

    name: str
    file: str
    pattern: str
    replacement: str
    word: str


FAULTS = (
    PlantedFault("A misspelt key", "report.yaml", "horizons:", "horizns:", "horizns"),
    PlantedFault("A horizon beyond follow-up", "report.yaml", r"\[500\]", "[5000]", "5000"),
    PlantedFault("A negative time", "simulated.csv", r",\d+(,\d,\w+,\w+,\d+,F,)", r",-7\1", "-7"),
    PlantedFault("A repeated subject", "simulated.csv", r"SIM-\d+(,.*,F,.*\n)", r"SIM-TWICE\1SIM-TWICE\1", "SIM-TWICE"),
)


@dataclass(frozen=True)
class Bench:
    """Commands run in `work`. What they leave under `evidence` is sealed with the report."""

    work: Path
    evidence: Path
    cores: int
    extra: list[str]

    @property
    def runs(self) -> Path:
        return self.evidence / "runs"

    def rmst(self, *arguments: str | Path) -> tuple[int, str]:
        """The exit status, and all that it printed."""
        words = [str(word.relative_to(self.work) if isinstance(word, Path) else word) for word in arguments]
        if words[0] != "verify":
            words += ["--cores", str(self.cores), "--", *self.extra]
        done = subprocess.run(
            [sys.executable, "-P", "-m", "rmstcore.command", *words],
            cwd=self.work,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        with (self.evidence / "commands.log").open("a", encoding="utf-8") as log:
            log.write(f"$ rmst {' '.join(words).removesuffix(' --')}\n{done.stdout}[exit status {done.returncode}]\n\n")
        return done.returncode, done.stdout


def run_plan(bench: Bench, name: str) -> Check:
    plan, options = bench.evidence / "cases" / f"{name}.yaml", ["--no-report"] * (name != "report")
    status, said = bench.rmst("run", plan, "--out", bench.runs / name, *options)
    sealed = any((bench.runs / name).glob(f"*/{manifest.MANIFEST}"))
    reason = next((line for line in said.splitlines() if line.startswith(("Refused.", "Failed."))), "")
    observed = f"status {status}, {'sealed' if sealed else 'not sealed'}" + (f". {reason}" if status else "")
    return same("runs", f"{name}.yaml", "status 0, sealed", observed)


def report_checks(bench: Bench) -> Iterator[Check]:
    wanted = {"case": "report", "term": "experimental", "stat": "estimate"}
    line = next(line for line in references() if wanted.items() <= line.items())
    estimate = f"{float(line['expected']):.1f}"
    for ending in ("html", "docx"):
        shown = re.search(rf">[^<>]*\b{re.escape(estimate)}\b", _markup(bench.runs / f"report/final/report.{ending}"))
        observed = f"states {estimate}" if shown else "absent, or does not state it"
        yield same("report", f"report.{ending}, the drug's RMST", f"states {estimate}", observed, line["source"])
    path = bench.runs / "report/final/report.pdf"
    content = path.read_bytes() if path.is_file() else b""
    whole = content.startswith(b"%PDF-") and content.rstrip().endswith(b"%%EOF")
    yield same("report", "report.pdf", "a whole PDF file", "a whole PDF file" if whole else "absent or cut short")


def _markup(path: Path) -> str:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return archive.read("word/document.xml").decode()
    return path.read_text("utf-8", "replace") if path.is_file() else ""


def refusal_checks(bench: Bench) -> Iterator[Check]:
    for number, fault in enumerate(FAULTS, 1):
        folder = bench.work / f"fault{number}"
        for name in ("report.yaml", "simulated.csv"):
            copy(CASES / name, folder / name)
        text = (folder / fault.file).read_text("utf-8")
        write_text(folder / fault.file, re.sub(fault.pattern, fault.replacement, text, count=1))
        status, said = bench.rmst("run", folder / "report.yaml", "--out", folder / "out", "--no-report")
        reason = said.partition("Refused.")[2].replace("5,000", "5000")
        results = "results" if (folder / "out/final").exists() else "no results"
        observed = f"status {status}, {_naming(fault.word, reason)}, {results}"
        yield same("refusals", fault.name, f"status 2, names {fault.word}, no results", observed)


def _naming(word: str, said: str) -> str:
    return f"{'names' if word in said else 'does not name'} {word}"


def seal_checks(bench: Bench) -> Iterator[Check]:
    sealed, damaged = bench.runs / "report", bench.work / "damaged"
    yield same("seal", "The intact folder", "status 0", f"status {bench.rmst('verify', sealed)[0]}")
    if not (sealed / "final" / RESULTS).is_file():
        return  # that has just failed
    shutil.copytree(sealed, damaged, symlinks=True)
    content = bytearray((damaged / "final" / RESULTS).read_bytes())
    content[len(content) // 2] ^= 1
    (damaged / "final" / RESULTS).write_bytes(content)
    (damaged / "final/report.pdf").unlink(missing_ok=True)
    write_text(damaged / "final/note.txt", "Added after sealing.\n")
    status, said = bench.rmst("verify", damaged)
    for item, words in (
        ("One bit changed", f"{RESULTS}: changed"),
        ("A file removed", "report.pdf: missing"),
        ("A file added", "note.txt: added"),
    ):
        yield same("seal", item, f"status 1, names {words}", f"status {status}, {_naming(words, said)}")


def rerun_checks(bench: Bench) -> Iterator[Check]:
    """The bytes are compared here: `rmst reproduce` also accepts numbers within a tolerance."""
    status, _ = bench.rmst("reproduce", bench.runs / "report", "--out", bench.work / "again")
    yield same("rerun", "rmst reproduce", "status 0", f"status {status}")
    first, second = (manifest.listing(root / "final") for root in (bench.runs / "report", bench.work / "again"))
    differences = manifest.compare(first, second)
    for start in _RESULT_FILES:
        faults = [f"{name} {fault}" for name, fault in differences.items() if name.startswith(start)]
        made = any(name.startswith(start) for name in first)
        observed = listing(faults, 3) or ("same bytes" if made else "not made")
        yield same("rerun", start, "same bytes", observed, "The first run")


def copy_cases(bench: Bench) -> None:
    for name in walk(CASES):
        copy(CASES / name, bench.evidence / "cases" / name)
