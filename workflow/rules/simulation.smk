# A simulation study: its replicates scattered over jobs, then gathered, reported and sealed.
# Before Snakemake starts, the command has removed every chunk that is not intact, so one that exists is done.

from rmstcore.provenance.store import RESUMABLE
from rmstcore.steps.study_folder import NAME, StudyFolder

FOLDER = StudyFolder(WORK)
MANIFESTS = [f"{NAME}/manifest.json"]
REPORTS = [f"{NAME}/report.{format}" for format in FOLDER.study.report.formats]
# -P keeps the work folder off the module path: nothing in it is ever run as code.
JOB = "{PYTHON:q} -P -X utf8 -m rmstcore.steps.study_jobs {rule} {params.unit:q} > {log:q} 2>&1"


rule replicate:
    """Generate and analyse one chunk of a scenario's replicates."""
    output:
        f"../{RESUMABLE}/{{unit}}.{{key}}.chunk",
    log:
        "{unit}/logs/replicate.{key}.log",
    threads: 1
    resources:
        mem_mb=lambda wildcards: FOLDER.chunks[wildcards.unit].megabytes,
        runtime=lambda wildcards: FOLDER.chunks[wildcards.unit].minutes,
    params:
        unit="{unit}",
    shell:
        JOB


rule gather:
    """Keep every replicate's values, and sum them up in results.csv."""
    input:
        [f"../{RESUMABLE}/{chunk.file}" for chunk in FOLDER.chunks.values()],
    output:
        f"{NAME}/results.csv",
    log:
        f"{NAME}/logs/gather.log",
    threads: 1
    resources:
        # One scenario at a time: its chunks, their union, and that as text.
        mem_mb=lambda wildcards: 400 + max(scenario.replicates for scenario in FOLDER.study.scenarios) // 25,
        runtime=30,
    params:
        unit=NAME,
    shell:
        JOB


rule report:
    """Write the tables, the figures and the report."""
    input:
        f"{NAME}/results.csv",
    output:
        REPORTS,
    log:
        f"{NAME}/logs/report.log",
    threads: 2
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        unit=NAME,
    shell:
        JOB


rule seal:
    """Hash every file, and record the environment."""
    input:
        f"{NAME}/results.csv",
        REPORTS if "report" in FOLDER.rules else [],
    output:
        MANIFESTS,
    log:
        f"{NAME}/logs/seal.log",
    threads: 1
    resources:
        mem_mb=200,
        runtime=10,
    params:
        unit=NAME,
    shell:
        JOB
