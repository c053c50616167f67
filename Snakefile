"""From a trial's data and plan to sealed reports. docs/snakemake.md is the manual.

`rmst run` stages a work folder and starts this workflow in it. Plain `snakemake --cores 2` does the same for
config/config.yaml; `--config plan=FILE out=DIR` names another plan and output folder.
"""

from snakemake.utils import min_version

min_version("9.20")

if workflow.modifier.is_main_snakefile():

    include: "workflow/rules/common.smk"
    include: f"workflow/rules/{STAGED['sort']}.smk"

else:

    include: "workflow/rules/module.smk"


rule all:
    input:
        TARGETS,
    default_target: True
