# What the rules of a data cut share. Their inputs come from the table in rmstcore/steps/graph.py.

from rmstcore.steps.wiring import Wiring

WIRING = Wiring(WORK)
MANIFESTS = WIRING.manifests()
# -P keeps the work folder off the module path: nothing in it is ever run as code.
STEP = "{PYTHON:q} -P -X utf8 -m rmstcore.steps {rule} {wildcards.cut:q} > {log:q} 2>&1"


wildcard_constraints:
    cut="[A-Za-z0-9][A-Za-z0-9_-]*",
