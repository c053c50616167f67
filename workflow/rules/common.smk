# Timestamps decide nothing here. The work folder starts empty and holds only the cuts whose content has changed
# since they were sealed, so every job in it runs.

import sys
from pathlib import Path

from rmstcore.files import bundled
from rmstcore.steps.wiring import Wiring, is_staged

WORK = Path.cwd()

if not is_staged(WORK):
    from rmstcore.command.direct import Direct

    PLAN = config.get("plan") or (workflow.overwrite_configfiles or [bundled("config/config.yaml")])[-1]
    DIRECT = Direct(Path(PLAN), config, force=bool(workflow.dag_settings and workflow.dag_settings.forceall))
    WORK = DIRECT.run.work

    workdir: WORK

    onstart:
        DIRECT.start()

    onsuccess:
        DIRECT.finish()

    onerror:
        DIRECT.finish()


WIRING = Wiring(WORK)
PYTHON = sys.executable
# -P keeps the work folder off the module path: nothing in it is ever run as code.
STEP = "{PYTHON:q} -P -X utf8 -m rmstcore.steps {rule} {wildcards.cut:q} > {log:q} 2>&1"


wildcard_constraints:
    cut="[A-Za-z0-9][A-Za-z0-9_-]*",
