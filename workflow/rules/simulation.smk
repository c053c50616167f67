# A simulation study: its replicates scattered over jobs, then gathered, reported and sealed.
# Before Snakemake starts, the command has removed every chunk that is not intact, so one that exists is done.

from rmstcore.provenance.store import RESUMABLE


include: "study.smk"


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
    shell:
        job("replicate", "{wildcards.unit:q}")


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
    shell:
        job("gather", NAME)
