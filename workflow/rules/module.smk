# This workflow as a module of another. A run needs a work folder, a lock and hooks of its own, which a module cannot
# have, so the whole run is one job.

import re
from pathlib import Path

from rmstcore.command.direct import as_module
from rmstcore.files import digest
from rmstcore.steps.wiring import PYTHON

OUT = Path(str(config.get("out", "out")))
MARKS = Path(".snakemake/rmstcore", digest(str(OUT))[:12])
SEALED, ARGUMENTS = as_module(OUT, config, MARKS / "stale", workflow)
TARGETS = [str(OUT / cut / "results.csv") for cut in SEALED]


rule analyse:
    """Run the plan, if the manifests say that a cut is stale."""
    input:
        MARKS / "stale",
    output:
        touch(MARKS / "done"),
    log:
        MARKS / "analyse.log",
    threads: 2
    params:
        arguments=lambda wildcards: ARGUMENTS,
    shell:
        f"{PYTHON} -m rmstcore.command run --cores {{threads}} {{params.arguments}} 2>&1 | tee {{log:q}}"


rule sealed:
    """Let other rules take a sealed file as input. `update` keeps Snakemake from deleting it first."""
    input:
        MARKS / "done",
    output:
        update(OUT / "{cut}" / "{file}"),
    log:
        MARKS / "{cut}" / "{file}.log",
    wildcard_constraints:
        cut="|".join(map(re.escape, SEALED)),
        file=r"results\.csv|manifest\.json|report\.(html|pdf|docx)",
    localrule: True
    shell:
        "ls {output:q} > {log:q} 2>&1"
