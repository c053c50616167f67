# A design: solved in one job, then reported and sealed.


include: "study.smk"


rule solve:
    """Size each scenario, and write its curves, the start of its plan, and the study that checks it."""
    output:
        f"{NAME}/results.csv",
        f"{NAME}/simulation.yaml",
        [f"{NAME}/plans/{scenario.id}.yaml" for scenario in FOLDER.study.scenarios],
    log:
        f"{NAME}/logs/solve.log",
    threads: 1
    resources:
        mem_mb=400,
        runtime=10 + len(FOLDER.study.scenarios),
    shell:
        job("solve", NAME)
