rule compare:
    """Find what changed since the cut before."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        earlier="{cut}/inputs/earlier",
        data="{cut}/data",
        pooled="{cut}/pooled",
        results="{cut}/results.csv",
    output:
        directory("{cut}/changes"),
    log:
        "{cut}/logs/compare.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(300, per_data=20),
        runtime=10,
    shell:
        job("compare")


rule tables:
    """Write each table as CSV and RTF."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        pooled="{cut}/pooled",
        results="{cut}/results.csv",
        changes=CUTS.if_made("{cut}/changes"),
    output:
        directory("{cut}/tables"),
    log:
        "{cut}/logs/tables.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(400, per_data=5),
        runtime=10,
    shell:
        job("tables")


rule figures:
    """Draw each figure as SVG and PNG."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        pooled="{cut}/pooled",
        results="{cut}/results.csv",
        changes=CUTS.if_made("{cut}/changes"),
    output:
        directory("{cut}/figures"),
    log:
        "{cut}/logs/figures.log",
    threads: 1
    resources:
        mem_mb=CUTS.memory(600, per_data=5),
        runtime=10,
    shell:
        job("figures")


rule render:
    """Render one .qmd to each format, by Quarto or the embedded engine."""
    input:
        plan="{cut}/inputs/plan.json",
        record="{cut}/inputs/run.json",
        pooled="{cut}/pooled",
        results="{cut}/results.csv",
        changes=CUTS.if_made("{cut}/changes"),
        figures="{cut}/figures",
    output:
        "{cut}/report.qmd",
        expand("{{cut}}/report.{format}", format=CUTS.formats),
    log:
        "{cut}/logs/render.log",
    threads: 2
    resources:
        mem_mb=CUTS.memory(1000),
        runtime=10,
    shell:
        job("render")
