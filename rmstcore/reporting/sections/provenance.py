"""Where the report came from. Nothing here depends on who ran it or where, so a reproduction has the same bytes."""

from typing import Any

from rmstcore.reporting.charts import GraphChart
from rmstcore.reporting.document import Block, Facts, Figure
from rmstcore.reporting.engines import engine_used
from rmstcore.reporting.text import Code, series
from rmstcore.results.folder import CutFolder

_ENGINES = {"quarto": "Quarto {}", "embedded": "Pandoc and Typst, embedded ({})"}


def software_of(folder: CutFolder) -> Block:
    return software_facts({**folder.run, "engine": engine_used(folder.root, folder.run["engine"])}, folder.plan.seed)


def software_facts(run: dict[str, Any], seed: int) -> Block:
    software, engine = run["software"], run["engine"]
    why = f", because {engine['fallback']}" if "fallback" in engine else ""
    return Facts(
        [
            ("Analysis", f"rmstcore {software['rmstcore']}, on Python {software['python']}"),
            ("SHA-256 of its code", Code(software["code"])),
            ("Main libraries", ", ".join(f"{name}\u00a0{version}" for name, version in software["packages"].items())),
            ("Report engine", _ENGINES[engine["name"]].format(engine["version"]) + why),
            ("Seed for resampling", str(seed)),
        ]
    )


def rule_graph(rules: dict[str, list[str]]) -> Figure:
    alt = f"The rules of the workflow, joined by arrows. They are {series(rules)}."
    return Figure("rules", "The rules that made this cut", GraphChart(rules), alt)
