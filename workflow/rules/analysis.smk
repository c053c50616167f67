rule validate:
    """Read the files, check the raw values against the schemas, and account for every row."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        files=CUTS.copies,
    output:
        directory("{cut}/data"),
    log:
        "{cut}/logs/validate.log",
    # On a cluster, a group of jobs cannot wait for shards that themselves wait for one of its members.
    group:
        lambda wildcards: None if CUTS.shards(wildcards) else "analyse"
    threads: 1
    resources:
        mem_mb=CUTS.memory(500, per_data=20),
        runtime=30,
    shell:
        job("validate")


rule shard:
    """In a large plan, take some of the analyses through all their stages. The next three rules gather the files."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        data="{cut}/data",
    output:
        directory("_shards/{cut}/{shard,[0-9]+}"),
    log:
        "_shards/{cut}/{shard,[0-9]+}.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(400, per_data=20),
        runtime=120,
    shell:
        job("shard-{wildcards.shard}")


rule weights:
    """Weight each region's subjects to the target population."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        data="{cut}/data",
        shards=CUTS.shards,
    output:
        directory("{cut}/weights"),
    log:
        "{cut}/logs/weights.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(400, per_data=15),
        runtime=60,
    shell:
        job("weights")


rule estimate:
    """Estimate in each arm, region, subgroup or trial."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        earlier=CUTS.if_made("{cut}/inputs/earlier"),
        data="{cut}/data",
        weights=CUTS.if_made("{cut}/weights"),
        shards=CUTS.shards,
    output:
        directory("{cut}/estimates"),
    log:
        "{cut}/logs/estimate.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(400, per_data=20),
        runtime=60,
    shell:
        job("estimate")


rule pool:
    """Pool, test consistency, set the bounds, and gather every number into results.csv."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        earlier=CUTS.if_made("{cut}/inputs/earlier"),
        data="{cut}/data",
        weights=CUTS.if_made("{cut}/weights"),
        estimates=CUTS.if_made("{cut}/estimates"),
        shards=CUTS.shards,
    output:
        directory("{cut}/pooled"),
        "{cut}/results.csv",
    log:
        "{cut}/logs/pool.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(400, per_data=15),
        runtime=60,
    shell:
        job("pool")
