"""From a trial's data and plan to sealed reports.

`rmst run` stages a work folder and starts this workflow in it. Plain `snakemake --cores 2` does the same for
config/config.yaml; `--config plan=FILE out=DIR` names another plan and output folder.
"""

from snakemake.utils import min_version

min_version("9.20")


include: "workflow/rules/common.smk"


if is_study(WORK):

    include: "workflow/rules/simulation.smk"

else:

    include: "workflow/rules/cuts.smk"
    include: "workflow/rules/analysis.smk"
    include: "workflow/rules/report.smk"
    include: "workflow/rules/provenance.smk"


rule all:
    input:
        MANIFESTS,
    default_target: True
