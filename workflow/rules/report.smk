rule compare:
    """Find what changed since the cut before."""
    input:
        WIRING.reads("compare"),
    output:
        directory("{cut}/changes"),
    log:
        "{cut}/logs/compare.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(300, per_data=20),
        runtime=10,
    shell:
        STEP


rule tables:
    """Write each table as CSV and RTF."""
    input:
        WIRING.reads("tables"),
    output:
        directory("{cut}/tables"),
    log:
        "{cut}/logs/tables.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(400, per_data=5),
        runtime=10,
    shell:
        STEP


rule figures:
    """Draw each figure as SVG and PNG."""
    input:
        WIRING.reads("figures"),
    output:
        directory("{cut}/figures"),
    log:
        "{cut}/logs/figures.log",
    threads: 1
    resources:
        mem_mb=WIRING.memory(600, per_data=5),
        runtime=10,
    shell:
        STEP


rule render:
    """Render one .qmd to each format, by Quarto or the embedded engine."""
    input:
        WIRING.reads("render"),
    output:
        "{cut}/report.qmd",
        expand("{{cut}}/report.{format}", format=WIRING.formats),
    log:
        "{cut}/logs/render.log",
    threads: 2
    resources:
        mem_mb=WIRING.memory(1000),
        runtime=10,
    shell:
        STEP
