"""A commented plan for a data file. Columns are filled in; the trial's own choices are left for the user."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rmstcore.data.adam import named_unit, stated_unit
from rmstcore.data.draft_analyses import analyses
from rmstcore.data.draft_files import NAMES, Candidate, adsl, fits
from rmstcore.data.draft_lines import BLANK, line
from rmstcore.data.endpoint import NO, YES
from rmstcore.data.text import printable, yaml_text
from rmstcore.errors import Refusal, listing
from rmstcore.plan.data import DAYS

_FLAGS = ("ittfl", "fasfl", "randfl", "mittfl", "efffl", "pprotfl", "saffl")  # the first three keep to randomisation
_ADAM_ARMS = ("trtp", "trt01p", "arm", "armcd", "trta", "trt01a", "actarm")  # as planned, before as treated


def draft(path: str, source: Path, others: Sequence[str] = ()) -> str:
    """`path` is how the plan is to name the file, and `others` are the time-to-event files that were passed over."""
    tables = Candidate.tables(path, source)
    file = max(tables, key=lambda table: table.merit)
    if len(file.names) < 3:
        raise Refusal(f"{path}: no table with columns for arm, time and event was found. Is it the data file?")
    file = file.with_values()
    join, remarks = adsl(file, tables) if file.is_adam else (None, [])
    both = [file, join] if join else [file]
    arms = [(name, each) for pattern in _ADAM_ARMS for each in both if (name := each.named(pattern))]
    doses = file.is_adam and any(each.has_few(name) and len(each.labels(name).counts) > 2 for name, each in arms[:1])
    units = _units(file, file.named(*NAMES["time"]))
    lines = [
        "# yaml-language-server: $schema=plan.schema.json",
        f"# Complete each line marked {BLANK}, check the columns, and then run `rmst check` on this file.",
        "format: 1",
        "study:",
        line(
            2, "id", _study(file) or (join and _study(join)) or source.stem.strip() or "study", "printed on every page"
        ),
        line(
            0, "inference", "small_sample", "recommended: keeps the level in small groups. `large_sample` matches SAS"
        ),
        "",
        "data:",
        line(2, "file", path, f"{file.table.format}, {len(file.table):,} rows"),
        *_places(file, join, tables),
        *(_adam(both, arms) if file.is_adam else _plain(file)),
        "  # event_is: beneficial            # where the event is good, as recovery is",
        "",
        "# cuts:                             # without them, all the data are analysed once",
        "#   - {id: interim, cutoff: 2025-06-30}",
        "#   - {id: final, cutoff: 2026-06-30, final: true}",
        "",
        *analyses(both, doses, in_days=units == {"days"} or (file.is_adam and not units)),
        "",
    ]
    remarks += [f"Not used: {listing(others)}. Give `--data` a file to draft a plan for it."] * bool(others)
    for each in both:
        lines.append(f"# The columns of {printable(each.path, 200)}: {listing(map(printable, each.table.header), 60)}")
        remarks += [f"The column {name} cannot be used as it is. {reason}" for name, reason in each.unread.items()]
    lines += [f"# {printable(remark, 600)}" for remark in remarks]
    return "\n".join(lines) + "\n"


def _study(file: Candidate) -> str | None:
    name = file.named("studyid")
    ids = [label for label in file.labels(name).counts if label] if name and file.has_few(name) else []
    return ids[0] if len(ids) == 1 else None


def _places(file: Candidate, join: Candidate | None, tables: list[Candidate]) -> Iterator[str]:
    if file.sheet or (join and join.sheet):
        yield "  read:"
    if file.sheet:
        yield line(4, "sheet", file.sheet, f"guessed, of {listing(yaml_text(table.sheet or '') for table in tables)}")
    if join and join.sheet:
        yield line(4, "join_sheet", join.sheet)


def _adam(both: list[Candidate], arms: list[tuple[str, Candidate]]) -> Iterator[str]:
    file = both[0]
    for join in both[1:]:
        yield line(2, "join", join.path, "subject-level columns, matched on USUBJID")
    yield line(2, "layout", "adam", "USUBJID, TRTP, AVAL, CNSR and STARTDT, with 1 for the first day")
    flags = {flag: (name, each) for flag in _FLAGS for each in both[::-1] if (name := each.readable(flag))}
    usual = [name for flag, (name, each) in flags.items() if flag in _FLAGS[:3] and "Y" in each.labels(name).counts]
    yield "  where:" if usual else "  # where:"
    for name, each in flags.values():
        if name in usual[:1]:
            yield line(4, name, "Y", f"the population: {each.values(name)}")
        else:
            yield line(4, f"# {name}", "Y", f"if that is the population: {each.values(name)}")
    yield _unit(file, str(file.named("aval")))

    regions = [region for each in both if (region := each.readable(*NAMES["region"]))]
    other_arm = not arms or not fits("trtp", arms[0][0])
    if other_arm or regions:
        yield "  columns:"
    if other_arm:
        yield line(4, "arm", arms[0][0] if arms else None, "the treatment, as there is no TRTP")
    if regions:
        yield line(4, "region", regions[0])
    yield from _arms(f"of {arms[0][1].values(arms[0][0])}" if arms else "a value of the arm's column")


def _plain(file: Candidate) -> Iterator[str]:
    roles: dict[str, str] = {}
    for role, patterns in NAMES.items():
        name = (file.readable if role in ("region", "trial", "entry") else file.named)(*patterns)
        if name and name not in roles.values() and not (role == "censor" and "event" in roles):
            roles[role] = name
    yield _unit(file, roles.get("time"))
    yield "  columns:                          # guessed from their names"
    if "subject" not in roles:
        yield "    # subject:                      # without it, rows are numbered"
    few = [name for name in file.table.columns if file.has_few(name) and name not in roles.values()]
    choices = f"perhaps {listing(map(yaml_text, few))}"
    flag = "censor" if "censor" in roles else "event"
    comments = {
        "arm": "the treatment" if "arm" in roles else f"the treatment, {choices}",
        "time": "to the event or to censoring",
        "event": "1 for an event and 0 for none; use `censor` where 0 is the event",
        "censor": "0 for an event; use `event` where 1 is the event",
    }
    for role in NAMES:
        if role in roles or role in ("arm", "time", flag):
            yield line(4, role, roles.get(role), comments.get(role, ""))
    codes = file.labels(roles["event"]).counts if "event" in roles and file.has_few(roles["event"]) else {}
    if not all(fits(f"0|1||{YES}|{NO}", code) for code in codes):
        yield line(2, "event_values", None, f"those that mean an event, of {file.values(roles['event'])}")
        yield line(2, "censored_values", None, "those that mean none")
    yield from _arms(f"of {file.values(roles['arm'])}" if "arm" in roles else "a value of the arm's column")


def _units(file: Candidate, time: str | None) -> set[str]:
    """Those that the file suggests."""
    hints = (
        [stated_unit(file.table.columns[time].label), named_unit(time)] if time and time in file.table.columns else []
    )
    for pattern, read in (("avalu", named_unit), ("param", stated_unit)):
        name = file.named(pattern)
        hints += map(read, file.labels(name).counts) if name and file.has_few(name) else []
    return {hint for hint in hints if hint}


def _unit(file: Candidate, time: str | None) -> str:
    suggested = listing(sorted(one if one in DAYS else f"{one}, which must be converted" for one in _units(file, time)))
    return line(
        2, "time_unit", None, "days, weeks, months or years" + (suggested and f"; the file suggests {suggested}")
    )


def _arms(values: str) -> list[str]:
    return [
        "  arms:",
        line(4, "experimental", None, f"one or a list, {values}"),
        line(4, "control", None, "likewise"),
    ]
