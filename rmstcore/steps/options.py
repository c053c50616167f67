"""What Snakemake's options ask of a run. Its own parser reads them, so abbreviations and profiles count too."""

import contextlib
import io
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from rmstcore.errors import Refusal
from rmstcore.provenance.store import Preview, Store
from rmstcore.steps.cycle import Request
from rmstcore.steps.launch import with_profiles

_SHOWING = "dag rulegraph filegraph d3dag lint list_rules list_target_rules print_compilation report"
# By why they cannot work, under the names that the parser gives them.
_REFUSED = {
    "a sealed folder is never altered or deleted. Use -F to make it again, or a new output folder": (
        "touch delete_all_output delete_temp_output all_temp"
    ),
    "a folder is sealed whole or not at all. To do less, name one cut, or leave out the report": (
        "targets batch allowed_rules no_hooks immediate_submit draft_notebook edit_notebook"
    ),
    "the manifests say what is stale, and Snakemake's records and locks are not kept. Use -n, or `rmst verify`": (
        "cleanup_metadata cleanup_shadow unlock summary detailed_summary list_changes list_input_changes "
        "list_params_changes list_untracked consider_ancient rerun_triggers cache"
    ),
    "the jobs run in a work folder that lasts for one run. Use `rmst package` for an archive, or --report alone": (
        "archive generate_unit_tests containerize export_cwl report_after_run reporter default_storage_provider"
    ),
    "the jobs run in the output folder. Name that, and the plan, by their paths": "directory",
    "rmst names the workflow and its settings itself. Use the options before --": "snakefile config configfile",
}
# What each way of starting Snakemake can honour of those. A module shares the options with another workflow.
PLAIN = ("snakefile", "config", "configfile")
_FATAL_TO_A_MODULE = ("touch", "delete_all_output", "all_temp")
AS_MODULE = tuple(name for names in _REFUSED.values() for name in names.split() if name not in _FATAL_TO_A_MODULE)


@dataclass(frozen=True)
class SnakemakeOptions:
    force: bool = False
    rerun: tuple[str, ...] = ()
    dry_run: bool = False
    showing: bool = False  # a graph, a list or a report, which must have stdout to itself
    report: Path | None = None
    config: tuple[str, ...] = ()  # the keys given with --config

    @classmethod
    def read(cls, words: Sequence[str], allowed: Sequence[str] = ()) -> "SnakemakeOptions":
        if not words:
            return cls()
        from snakemake.cli import parse_args

        try:
            with contextlib.redirect_stderr(io.StringIO()) as said:
                parser, given = parse_args(with_profiles(words))
        except SystemExit as stop:
            if not stop.code:  # --help
                raise
            raise Refusal(f"The options after -- are wrong: {said.getvalue().split('error:')[-1].strip()}") from None
        except Exception as error:  # its parser raises several kinds of its own
            raise Refusal(f"The options after -- are wrong: {error}") from None
        given.targets = [target for target in given.targets or () if target != "all"]
        given.touch |= given.executor == "touch"
        for why, names in _REFUSED.items():
            for name in names.split():
                value = getattr(given, name, None)
                if name not in allowed and value != parser.get_default(name) and (value or name == "cache"):
                    what = f"The target {given.targets[0]}" if name == "targets" else f"--{name.replace('_', '-')}"
                    raise Refusal(f"{what} cannot be used here: {why}.")
        if given.report and not find_spec("pygments"):
            raise Refusal("Snakemake needs the package pygments for --report. Install it.")
        rerun = tuple(sorted(given.forcerun or ()))
        return cls(
            force=given.forceall or given.force or "all" in rerun,
            rerun=tuple(rule for rule in rerun if rule != "all"),
            dry_run=given.dryrun or given.executor == "dryrun",
            showing=any(getattr(given, name) for name in _SHOWING.split()),
            report=given.report and Path(given.report),
            config=tuple(entry.partition("=")[0] for entry in given.config or ()),
        )

    @property
    def read_only(self) -> bool:
        return self.dry_run or self.showing

    def open(self, out: Path, command: list[str]) -> Store:
        if self.report and self.report.resolve().is_relative_to(out.resolve()):
            raise Refusal(f"--report: only sealed files belong in {out}. Name a place outside.")
        return (Preview if self.read_only else Store)(out, command)

    def applied(self, request: Request) -> Request:
        """A graph replaces nothing, so it needs no reason."""
        reason = request.reason or "preview" * self.showing
        return replace(request, force=self.force, rerun=self.rerun, reason=reason)

    @contextlib.contextmanager
    def delivering(self, work: Path) -> Iterator[None]:
        """Snakemake writes its report relative to the work folder, and the user means their own."""
        here = Path.cwd()
        if self.report:
            for folder in (work, here):
                (folder / self.report).parent.mkdir(parents=True, exist_ok=True)
        yield
        if self.report and not self.report.is_absolute() and (work / self.report).is_file():
            shutil.move(work / self.report, here / self.report)


def require_whole_run(words: Sequence[str], command: str) -> None:
    if SnakemakeOptions.read(words).read_only:
        raise Refusal(f"The options after -- would stop `rmst {command}` short, so there would be nothing to compare.")
