rule environment:
    """Record the packages, the platform and the BLAS where the jobs run."""
    input:
        WIRING.reads("environment"),
    output:
        "{cut}/environment.json",
    log:
        "{cut}/logs/environment.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(200),
        runtime=5,
    shell:
        STEP


rule inherit:
    """Copy in the stored looks and the results of the earlier cuts."""
    input:
        WIRING.reads("inherit"),
    output:
        directory("{cut}/inputs/earlier"),
    log:
        "{cut}/logs/inherit.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(200),
        runtime=5,
    shell:
        STEP


rule seal:
    """Hash every file, and write the lineage and the RO-Crate."""
    input:
        WIRING.reads("seal"),
    output:
        "{cut}/manifest.json",
    log:
        "{cut}/logs/seal.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(200),
        runtime=10,
    shell:
        STEP
