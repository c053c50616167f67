# What every sort of study shares. Its own rules end in results.csv.

from rmstcore.steps.study import study_folder

FOLDER = study_folder(WORK)
NAME = FOLDER.NAME
REPORTS = [f"{NAME}/report.{format}" for format in FOLDER.study.report.formats]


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
    shell:
        job("report", NAME)


rule seal:
    """Hash every file, and record the environment."""
    input:
        f"{NAME}/results.csv",
        REPORTS if FOLDER.run["engine"] else [],
    output:
        f"{NAME}/manifest.json",
    log:
        f"{NAME}/logs/seal.log",
    threads: 1
    resources:
        mem_mb=200,
        runtime=10,
    shell:
        job("seal", NAME)
