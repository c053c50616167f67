# rmst run PLAN --out DIR -- --profile slurm
# DIR and the Python environment must be on a file system that the nodes share.
executor: slurm
jobs: 100
latency-wait: 60
# The stages of a cut take seconds each, so they go to Slurm in two groups.
# `validate` joins the first in its own rule, unless the cut has shards, each of which is a Slurm job.
groups:
  - weights=analyse
  - estimate=analyse
  - pool=analyse
  - inherit=analyse
  - compare=report
  - tables=report
  - figures=report
  - render=report
  - environment=report
  - seal=report
  - gather=report
  - report=report
  # A simulation's chunks go four to a job.
  - replicate=replicates
group-components:
  - replicates=4
