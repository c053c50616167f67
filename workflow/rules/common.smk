# The work folder. Timestamps decide nothing in it: it starts empty and holds only what has changed in content since it
# was sealed, so every job in it runs.

from pathlib import Path

from rmstcore.steps.wiring import is_staged, job, read_staged, staged_in

WORK = Path.cwd()

if not is_staged(WORK):
    OUT = Path(str(config.get("out", "out")))
    if workflow.is_main_process:
        from rmstcore.command.direct import Direct

        DIRECT = Direct(OUT, config, workflow)
        WORK = DIRECT.run.work

        onstart:
            DIRECT.start()

        onsuccess:
            DIRECT.finish()

        onerror:
            DIRECT.finish()

    else:
        WORK = staged_in(OUT)

    workdir: WORK


STAGED = read_staged(WORK)
TARGETS = expand("{folder}/manifest.json", folder=STAGED["folders"])
# What `--report` shows of the folders that are up to date.
for folder in STAGED["current"]:
    for name in ("results.csv", "report.html", "report.pdf", "report.docx"):
        if (WORK / folder / name).exists():
            TARGETS.append(report(f"{folder}/{name}", category=folder))
