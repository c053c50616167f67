"""The tables of a `meta` section."""

import math

from rmstcore.kinds.meta.methods import METHODS, MODELS
from rmstcore.kinds.meta.plan import Meta
from rmstcore.kinds.meta.report.names import (
    STILL_IN_CONTROL,
    effect_heading,
    events_of,
    is_crowded,
    lacks_hazard_ratio,
    method_name,
    model_name,
    pooled_trials,
    trial_counts,
    up_to,
    variant_name,
)
from rmstcore.plan.base import ARMS
from rmstcore.reporting.charts import Subhead
from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Table, TableRow
from rmstcore.reporting.numbers import stated
from rmstcore.reporting.sections.subgroups import subgroup_notes
from rmstcore.reporting.text import Text, capital, series
from rmstcore.results.rows import Stats
from rmstcore.results.vocabulary import term_of

_MOST_LISTED = 10  # of a crowd of trials
_I2 = "I² is the share of the variation that is between trials"
_I2_TAU2 = f"{_I2}, and τ² the variance of the effect between them"


def _table(
    ctx: Context[Meta], id: str, title: str, method: str, columns: list[str], lines: list[TableRow], notes: list[Text]
) -> Table:
    horizons = ctx.entry.horizons if METHODS[method].has_horizon else []
    return ctx.table(ctx.id(id), title, columns, lines, horizons=horizons, footnotes=notes, timed=bool(horizons))


def _direction(ctx: Context[Meta]) -> str:
    return f"Differences are {ctx.arms['experimental']} minus {ctx.arms['control']}."


def _all_variants(ctx: Context[Meta]) -> list[str]:
    """Of every method, the primary one first."""
    return [variant for method in ctx.entry.methods for variant in ctx.entry.variants(method)]


def pooled(ctx: Context[Meta]) -> Table:
    fmt, methods = ctx.fmt, [method for method in ctx.entry.methods if METHODS[method].has_horizon]
    variants = _all_variants(ctx)
    several = len(variants) * len(ctx.entry.horizons) > 1
    lines: list[TableRow] = []
    notes: list[Text] = [f"{_direction(ctx)} The relative difference is the difference as a share of the horizon."]
    notes += ["The ratio is that of the arms' RMSTs, in the same order."] * ctx.entry.reads_subjects()
    for horizon in ctx.entry.horizons:
        for method in methods:
            lines.append(Subhead(f"{method_name(ctx, method)}, up to {ctx.time(horizon)}"))
            together = "Remaining trials" if pooled_trials(ctx, method, horizon) else "All trials"
            for variant in ctx.entry.variants(method):
                found, ratio, relative = (
                    ctx.stats(variant, horizon, "", term) for term in ("difference", "ratio", "relative_difference")
                )
                share, lower, upper = (fmt.percent(relative[stat]) for stat in ("estimate", "lower", "upper"))
                label = together if variant == method else model_name(variant)
                label += " (primary)" * (several and (variant, horizon) == (variants[0], ctx.entry.horizons[0]))
                cells: list[Text] = [fmt.count(trial_counts(ctx, method, horizon)["k"]), fmt.estimate(found)]
                cells += [fmt.p(found["p"]), [share, " (", lower, " to ", upper, ")"]]
                lines.append([label, *cells, *[fmt.estimate(ratio)] * ctx.entry.reads_subjects()])
                if "p" in ratio and ratio["p"].note.startswith("without"):
                    notes.append(f"The ratio up to {ctx.time(horizon)} is {ratio['p'].note}.")
    columns = ["Model", "Trials", effect_heading(ctx, methods[0]), "p", f"Relative difference, % ({ctx.level}\u00a0CI)"]
    columns += [f"Ratio ({ctx.level}\u00a0CI)"] * ctx.entry.reads_subjects()
    return _table(ctx, "pooled", "Pooled difference in RMST", methods[0], columns, lines, list(dict.fromkeys(notes)))


def hazard_ratios(ctx: Context[Meta], method: str) -> Table:
    lines: list[TableRow] = []
    variants = _all_variants(ctx)
    for variant in ctx.entry.variants(method):
        label = model_name(variant) + " (primary)" * (len(variants) > 1 and variant == variants[0])
        found, k = ctx.stats(variant, None, "", "hazard_ratio"), trial_counts(ctx, method, None)["k"]
        lines.append([label, ctx.fmt.count(k), ctx.fmt.estimate(found), ctx.fmt.p(found["p"])])
    notes: list[Text] = [f"Hazard ratios are {ctx.arms['experimental']} over {ctx.arms['control']}, in all follow-up."]
    columns = ["Model", "Trials", effect_heading(ctx, method), "p"]
    return _table(ctx, "hazard-ratios", "Pooled hazard ratio", method, columns, lines, notes)


def heterogeneity(ctx: Context[Meta], methods: list[str]) -> Table:
    fmt, term, random = ctx.fmt, METHODS[methods[0]].term, any(MODELS[name].random for name in ctx.entry.models)
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons_of(methods[0]):
        for method in methods:
            lines += [] if horizon is None else [Subhead(f"{method_name(ctx, method)}, up to {ctx.time(horizon)}")]
            for variant in ctx.entry.variants(method):
                found = ctx.stats(variant, horizon, "", "heterogeneity")
                cells: list[Text] = [[fmt.number(found["q"]), " (", fmt.count(found["df"]), ")"], fmt.p(found["p"])]
                cells += [fmt.number(found["i2"]), *["–", "–"] * random]
                if "tau2_lower" in found:
                    cells[-2] = [fmt.number(found["tau2"]), " (", fmt.interval(found, "tau2_"), ")"]
                    cells[-1] = fmt.interval(ctx.stats(variant, horizon, "", term), "prediction_")
                lines.append([model_name(variant), *cells])
    scale = "on the log scale" if term == "hazard_ratio" else f"in {ctx.unit} squared"
    spread = f"{_I2_TAU2}, {scale}. The prediction is for a new trial" if random else _I2
    notes: list[Text] = [f"Q tests whether all trials have the same effect. {spread}."]
    if random:
        notes.append("The interval of τ² is by the Q-profile method, and need not contain the model's own estimate.")
    if any(MODELS[model].own_i2 for model in ctx.entry.models):
        notes.append("I² follows from Q, but for REML and Paule-Mandel from the model's own τ².")
    for model in MODELS.chosen(ctx.entry.models):
        if model.by_size:
            lacking = (
                ctx.row(f"{name}.{model.name}", at, "", "heterogeneity", "k").note
                for name in methods
                for at in ctx.entry.horizons_of(name)
            )
            notes.append(f"For {model.label}, all these are from {model.of_heterogeneity.label}.")
            notes += [f"{capital(note)}." for note in dict.fromkeys(lacking) if note]
    columns = [
        "Model",
        "Q (df)",
        "p",
        "I², %",
        *[f"τ² ({ctx.level}\u00a0CI)", f"{ctx.level} prediction interval"] * random,
    ]
    title = f"Heterogeneity of the {term.replace('_', ' ')}"
    return _table(ctx, f"heterogeneity-{term}", title, methods[0], columns, lines, notes)


def excluded(ctx: Context[Meta]) -> list[Table]:
    """The methods and horizons that leave out the same trials for the same reason share a line."""
    trials: dict[tuple[str, str, float | None], list[str]] = {}
    for (method, horizon, trial, term), stats in ctx.terms.items():
        for row in stats.values() if term == "excluded" else ():
            trials.setdefault((row.note, method, horizon), []).append(trial)
    shared: dict[tuple[str, str], dict[str, list[str]]] = {}
    for (reason, method, horizon), names in trials.items():
        horizons = shared.setdefault((reason, ", ".join(names)), {}).setdefault(method_name(ctx, method), [])
        horizons += [] if horizon is None else [ctx.time(horizon)]
    lines: list[TableRow] = []
    for (reason, listed), methods in shared.items():
        where = "; ".join(name + (f" at {series(times)}" if times else "") for name, times in methods.items())
        lines.append([capital(reason), where, listed])
    columns = ["Reason", "Left out of", "Trials"]
    notes = [STILL_IN_CONTROL] * any(lacks_hazard_ratio(ctx, method) for method in ctx.entry.methods)
    table = ctx.table(
        ctx.id("excluded"), "Trials left out", columns, lines, footnotes=notes, text_columns=(0, 1, 2), timed=False
    )
    return [table] if lines else []


def by_trial(ctx: Context[Meta], method: str) -> Table:
    fmt = ctx.fmt

    def mean(arm: Stats) -> Text:
        return fmt.with_se(arm) if arm else "–"

    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons:
        lines.append(Subhead(up_to(ctx, horizon)))
        for trial in ctx.groups(method, horizon, "difference"):
            found, ratio = (ctx.stats(method, horizon, trial, term) for term in ("difference", "ratio"))
            arms = [mean(ctx.stats(method, horizon, trial, arm)) for arm in ARMS]
            lines.append([trial, *arms, fmt.estimate(found), fmt.p(found["p"]), fmt.estimate(ratio) if ratio else "–"])
    columns = ["Trial", *(f"{ctx.arms[arm]}: RMST (SE)" for arm in ARMS), effect_heading(ctx, method), "p"]
    title, notes = f"RMST by trial: {METHODS[method].label}", f"{_direction(ctx)} SE: standard error."
    return _table(ctx, f"trials-{method}", title, method, [*columns, f"Ratio ({ctx.level}\u00a0CI)"], lines, [notes])


def subgroups(ctx: Context[Meta], method: str) -> Table:
    fmt, variant, random = ctx.fmt, ctx.entry.variants(method)[0], ctx.entry.primary_model.random
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons_of(method):
        lines.append(Subhead(up_to(ctx, horizon)))
        for name in ctx.groups(variant, horizon, "heterogeneity"):
            found, spread = (
                ctx.stats(variant, horizon, name, term) for term in (METHODS[method].term, "heterogeneity")
            )
            cells = [fmt.count(spread["k"]), fmt.estimate(found), fmt.p(found["p"]), fmt.number(spread["i2"])]
            lines.append([name, *cells, *[fmt.number(spread["tau2"])] * random])
        for name in ctx.groups(variant, horizon, "not_estimable"):
            found = ctx.stats(variant, horizon, name, METHODS[method].term)
            lines.append([name, "0", fmt.estimate(found), fmt.p(found["p"]), "", *[""] * random])
        test = ctx.stats(variant, horizon, "", "subgroups")
        df: Text = [fmt.count(test["df"]), [", ", fmt.count(test["residual_df"])] if "residual_df" in test else ""]
        statistic = ["F" if "residual_df" in test else "χ²", "(", df, ") = ", fmt.number(test["statistic"])]
        lines.append([term_of("subgroups").label, "", statistic, fmt.p(test["p"]), "", *[""] * random])
    caution = "With few trials the test has little power, and subgroups of trials are not randomised."
    notes: list[Text] = [f"{variant_name(ctx, variant)}. {_I2_TAU2 if random else _I2}. {caution}"]
    notes += subgroup_notes(ctx, variant, ctx.entry.horizons_of(method), term_of("subgroups").label.lower())
    heading = ctx.label(ctx.entry.by) if ctx.entry.by else "Subgroup"
    columns = [heading, "Trials", effect_heading(ctx, method), "p", "I², %", *["τ²"] * random]
    return _table(ctx, "subgroups", "Pooled results by subgroup of trials", method, columns, lines, notes)


def leave_one_out(ctx: Context[Meta], method: str) -> Table:
    fmt, variant, term = ctx.fmt, ctx.entry.variants(method)[0], METHODS[method].term
    random = ctx.entry.primary_model.random
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons_of(method):
        whole = ctx.stats(variant, horizon, "", term) | ctx.stats(variant, horizon, "", "heterogeneity")
        whole["p"] = ctx.row(variant, horizon, "", term, "p")
        trials = ctx.groups(variant, horizon, "weight")
        rest = [(trial, ctx.stats(variant, horizon, trial, f"leave_one_out_{term}")) for trial in trials]
        if is_crowded(ctx):
            shifts = {trial: abs(found["estimate"].value - whole["estimate"].value) for trial, found in rest}
            rest = sorted(rest, key=lambda pair: -shifts[pair[0]])[:_MOST_LISTED]
        lines.append(Subhead(up_to(ctx, horizon)))
        for trial, found in [("None", whole), *rest]:
            spread = fmt.number(found["i2"]), *[fmt.number(found["tau2"])] * random
            lines.append([trial, fmt.estimate(found), fmt.p(found["p"]), *spread])
    notes: list[Text] = [f"{variant_name(ctx, variant)}." + " τ² is estimated afresh each time." * random]
    if is_crowded(ctx):
        notes.append(f"These {_MOST_LISTED} trials move the estimate most; results.csv has them all.")
    columns = ["Trial left out", effect_heading(ctx, method), "p", "I², %", *["τ²"] * random]
    return _table(ctx, "leave-one-out", "Pooled results without each trial", method, columns, lines, notes)


def _least_supported(ctx: Context[Meta], horizon: float) -> list[str]:
    def weakness(trial: str) -> list[float]:
        arms = [ctx.stats("follow_up", horizon, trial, arm) for arm in ARMS]
        # An undefined value is that of a trial left out, which has its own table.
        return [
            max((arm[stat].value for arm in arms if not math.isnan(arm[stat].value)), default=0)
            for stat in ("extrapolated", "survival_se")
        ]

    return sorted(ctx.groups("follow_up", horizon, "control"), key=weakness, reverse=True)[:_MOST_LISTED]


def follow_up(ctx: Context[Meta]) -> list[Table]:
    fmt = ctx.fmt
    lines: list[TableRow] = []
    for horizon in ctx.entry.horizons:
        lines.append(Subhead(f"At {ctx.time(horizon)}"))
        for trial in _least_supported(ctx, horizon) if is_crowded(ctx) else ctx.groups("follow_up", horizon, "control"):
            for arm in ARMS:
                whole, there = (ctx.stats("follow_up", at, trial, arm) for at in (None, horizon))
                cells = [events_of(ctx, whole), fmt.number(whole["max"]), fmt.count(there["at_risk"])]
                cells += [fmt.percent(there["extrapolated"]), fmt.number(there["survival_se"])]
                lines.append([trial, ctx.arms[arm], *cells])
    notes = [
        "Events are over all follow-up. The extrapolated share is of the Kaplan-Meier area. S is the survival curve at "
        "the horizon. Karrison's check asks that its standard error (SE) stay under a ceiling, here "
        f"{stated(ctx.entry.se_ceiling)}."
    ]
    if is_crowded(ctx):
        notes.append(
            f"These are the {_MOST_LISTED} trials with the most extrapolation, and then the largest SE; "
            "results.csv has them all."
        )
    columns = ["Trial", "Arm", "All events / subjects", "Last time", "At risk", "Area extrapolated, %", "SE of S"]
    title = "Follow-up, extrapolation and precision at the horizon, by trial"
    table = ctx.table(
        ctx.id("trial-follow-up"),
        title,
        columns,
        lines,
        horizons=ctx.entry.horizons,
        footnotes=notes,
        text_columns=(0, 1),
    )
    return [table] if ctx.groups("follow_up", None, "control") else []
