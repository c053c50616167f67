rule validate:
    """Read the files, check the raw values against the schemas, and account for every row."""
    input:
        WIRING.reads("validate"),
    output:
        directory("{cut}/data"),
    log:
        "{cut}/logs/validate.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(500, per_data=20),
        runtime=30,
    shell:
        STEP


rule weights:
    """Weight each region's subjects to the target population."""
    input:
        WIRING.reads("weights"),
    output:
        directory("{cut}/weights"),
    log:
        "{cut}/logs/weights.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(400, per_data=15),
        runtime=60,
    shell:
        STEP


rule estimate:
    """Estimate in each arm, region, subgroup or trial."""
    input:
        WIRING.reads("estimate"),
    output:
        directory("{cut}/estimates"),
    log:
        "{cut}/logs/estimate.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(400, per_data=20),
        runtime=60,
    shell:
        STEP


rule pool:
    """Pool, test consistency, set the bounds, and gather every number into results.csv."""
    input:
        WIRING.reads("pool"),
    output:
        directory("{cut}/pooled"),
        "{cut}/results.csv",
    log:
        "{cut}/logs/pool.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(400, per_data=15),
        runtime=60,
    shell:
        STEP
