# The rules of a data cut. A test holds their inputs and outputs against rmstcore/results/graph.py, from which the
# manifest has its lineage. `CUTS.if_made` is for a file that only some cuts have.

from rmstcore.steps.wiring import Cuts

CUTS = Cuts(WORK)

if CUTS.shard_counts:  # a cluster's group of jobs cannot wait for the shards, which themselves wait for `validate`
    groups = workflow.group_settings.overwrite_groups
    workflow.group_settings.overwrite_groups = {rule: groups[rule] for rule in groups if rule != "validate"}


wildcard_constraints:
    cut="[A-Za-z0-9][A-Za-z0-9_-]*",


include: "analysis.smk"
include: "report.smk"
include: "provenance.smk"
