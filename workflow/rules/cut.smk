# The rules of a data cut. A test holds their inputs and outputs against rmstcore/results/graph.py, from which the
# manifest has its lineage. `CUTS.if_made` is for a file that only some cuts have.

from rmstcore.steps.wiring import Cuts

CUTS = Cuts(WORK)


wildcard_constraints:
    cut="[A-Za-z0-9][A-Za-z0-9_-]*",


include: "analysis.smk"
include: "report.smk"
include: "provenance.smk"
