# The work folder. Timestamps decide nothing in it: it starts empty and holds only what has changed in content since it
# was sealed, so every job in it runs.

import sys
from pathlib import Path

from rmstcore.files import bundled
from rmstcore.steps.wiring import is_staged, is_study, staged_in

PYTHON = sys.executable
WORK = Path.cwd()

if not is_staged(WORK):
    OUT = Path(str(config.get("out", "out")))
    if workflow.is_main_process:
        from rmstcore.command.direct import Direct

        PLAN = config.get("plan") or (workflow.overwrite_configfiles or [bundled("config/config.yaml")])[-1]
        DIRECT = Direct(Path(PLAN), OUT, config, force=bool(workflow.dag_settings and workflow.dag_settings.forceall))

        onstart:
            DIRECT.start()

        onsuccess:
            DIRECT.finish()

        onerror:
            DIRECT.finish()

    WORK = staged_in(OUT)

    workdir: WORK
