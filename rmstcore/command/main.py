"""The arguments of `rmst`, and its exit status. A command's module is imported only when it is called."""

import argparse
import errno
import importlib
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rmstcore import __version__
from rmstcore.errors import Failure, Refusal

_STATUS = "Exit status: 0 done; 1 a check failed; 2 plan or data refused; 3 the run broke down; 130 interrupted."


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="rmst", description="Restricted mean survival time, from data and plan to a sealed report.", epilog=_STATUS
    )
    top.add_argument("--version", action="version", version=f"rmstcore {__version__}")
    commands = top.add_subparsers(dest="name", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *, workflow: bool = False) -> argparse.ArgumentParser:
        epilog = "Options after -- go to Snakemake." if workflow else None
        sub = commands.add_parser(name, help=summary, description=summary, epilog=epilog, allow_abbrev=False)
        if workflow:
            cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
            sub.add_argument("--cores", type=_count, default=cores or 1, metavar="N", help="default: all")
            sub.set_defaults(extra=[])
        return sub

    def folder(sub: argparse.ArgumentParser, about: str = "an output folder") -> None:
        sub.add_argument("folder", type=Path, metavar="DIR", help=about)

    sub = command("init", "write a commented plan for a data file, or the demo")
    folder(sub, "where to write it")
    sub.add_argument("--data", type=Path, metavar="PATH", help="fill the plan in from this file, or folder of ADaM")

    sub = command("check", "validate plan and data, without showing any treatment effect")
    sub.add_argument("plan", type=Path, metavar="PLAN")
    sub.add_argument("--dummy-arms", action="store_true", help="draw the arms at random, and never read the true ones")

    sub = command("lock", "record the plan before unblinding, or an amendment to it")
    sub.add_argument("plan", type=Path, metavar="PLAN")
    sub.add_argument("--reason", type=str.strip, default="", metavar="TEXT", help="why the locked plan changed")

    sub = command("run", "analyse each cut, and write sealed results and reports", workflow=True)
    sub.add_argument("plan", type=Path, metavar="PLAN")
    sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="the output folder")
    sub.add_argument("--cut", metavar="ID", help="only this cut, with whatever it depends on")
    sub.add_argument("--no-report", action="store_true", help="results only")
    sub.add_argument("--reason", type=str.strip, default="", metavar="TEXT", help="why sealed cuts are replaced")
    sub.add_argument("--dummy-arms", action="store_true", help="a blinded dry run, with arms drawn at random")

    sub = command("diff", "say what changed between two cuts in data, plan, software and results")
    sub.add_argument("before", type=Path, metavar="DIR/CUT")
    sub.add_argument("after", type=Path, metavar="DIR/CUT")
    sub.add_argument("--out", type=Path, metavar="FILE", help="also write every change to this CSV file")

    sub = command("verify", "check every seal, the trail and the signatures")
    folder(sub, "an output folder, one of its cuts, or a package")
    sub.add_argument("--allowed-signers", type=Path, metavar="FILE", help="require signatures by these keys")
    sub.add_argument("--cut", metavar="ID", help="require a signature for this cut only")

    sub = command("reproduce", "rerun from the stored inputs, and compare every file", workflow=True)
    folder(sub, "an output folder, one of its cuts, or a package")
    sub.add_argument("--out", type=Path, metavar="DIR", help="keep the rerun in this new folder")
    sub.add_argument("--cut", metavar="ID", help="only this cut")
    sub.add_argument(
        "--run-packaged-code",
        dest="archive",
        type=Path,
        metavar="DEPENDENCIES",
        help="install and RUN the code that is in DIR, offline, with the libraries from `package --dependencies`",
    )

    sub = command("sign", "sign the sealed cuts with an OpenSSH key")
    folder(sub)
    sub.add_argument("--key", type=Path, required=True, metavar="FILE", help="a private key, or an agent's public key")
    sub.add_argument("--name", dest="signer", type=str.strip, required=True, metavar="NAME", help="your full name")
    sub.add_argument("--meaning", required=True, choices=["author", "reviewer", "approver"])
    sub.add_argument("--cut", metavar="ID", help="only this cut")

    sub = command("package", "write the submission folder")
    folder(sub)
    sub.add_argument("--out", type=Path, metavar="PATH", help="a new folder or .zip file; default: DIR/_package")
    sub.add_argument("--no-subject-data", action="store_true", help="leave out all subject-level data")
    sub.add_argument("--dependencies", type=Path, metavar="DIR", help="also fetch the libraries into this new folder")

    sub = command("simulate", "run a simulation study to a sealed report", workflow=True)
    sub.add_argument("scenarios", type=Path, metavar="SCENARIOS")
    sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="the output folder")
    sub.add_argument("--no-report", action="store_true", help="results only")
    sub.add_argument("--reason", type=str.strip, default="", metavar="TEXT", help="why a sealed study is replaced")

    sub = command("design", "size a trial, and write a sealed report and the start of its plan", workflow=True)
    sub.add_argument("scenarios", type=Path, metavar="FILE")
    sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="the output folder")
    sub.add_argument("--no-report", action="store_true", help="results only")
    sub.add_argument("--reason", type=str.strip, default="", metavar="TEXT", help="why a sealed design is replaced")

    sub = command("qualify", "check this installation against outside reference values", workflow=True)
    sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="the output folder")
    return top


def command_line() -> list[str]:
    """For the trail."""
    return ["rmst", *sys.argv[1:]]


@contextmanager
def guarded() -> Iterator[None]:
    """Turn what users are meant to see into plain lines and an exit status."""
    try:
        yield
        return
    except Refusal as refusal:
        message, status = f"Refused. {refusal}", 2
    except Failure as failure:
        message, status = f"Failed. {failure}", 3
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(141) from None
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        problem = "The disk is full; free some space" if full else f"{error}. Put that right"
        message, status = f"Failed. {problem}, and give the same command again. What was sealed is intact.", 3
    except KeyboardInterrupt:
        message, status = "Interrupted. What was sealed is intact, and the same command finishes the job.", 130
    sys.stdout.flush()
    print(message, file=sys.stderr)
    raise SystemExit(status)


def main() -> int:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    top = parser()
    options = vars(top.parse_args(words[:split]))
    name = options.pop("name")
    if "extra" in options:
        options["extra"] = words[split + 1 :]
    elif words[split + 1 :]:
        top.error(f"{name} does not run Snakemake, so it takes nothing after --")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with guarded():
        return getattr(importlib.import_module(f"rmstcore.command.{name}"), name)(**options)
