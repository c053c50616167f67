rule environment:
    """Record the packages, the platform and the BLAS where the jobs run."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
    output:
        "{cut}/environment.json",
    log:
        "{cut}/logs/environment.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(200),
        runtime=5,
    shell:
        job("environment")


rule inherit:
    """Copy in the stored looks and the results of the earlier cuts."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        earlier=lambda wildcards: expand("{cut}/results.csv", cut=CUTS.earlier(wildcards)),
    output:
        directory("{cut}/inputs/earlier"),
    log:
        "{cut}/logs/inherit.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(200),
        runtime=5,
    shell:
        job("inherit")


rule seal:
    """Hash every file, and write the lineage and the RO-Crate."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        environment="{cut}/environment.json",
        pooled="{cut}/pooled",
        results="{cut}/results.csv",
        tables=CUTS.if_made("{cut}/tables"),
        report=CUTS.if_made("{cut}/report.qmd"),
    output:
        "{cut}/manifest.json",
    log:
        "{cut}/logs/seal.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(200),
        runtime=10,
    shell:
        job("seal")
