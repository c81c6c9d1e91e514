rule analysis:
    """Scenarios, control, thresholds and sensitivity for a batch of places, from saved fits."""
    input:
        batch_inputs("analysis"),
    output:
        BATCHES / "analysis/{batch}.done",
    log:
        "logs/analysis/{batch}.log",
    benchmark:
        "logs/analysis/{batch}.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=batch_minutes("analysis"),
    shell:
        RUN_JOB


rule analysis_tables:
    """A place's tables of these, from the store."""
    input:
        unpack(lambda wildcards: session().analysis_inputs(wildcards.place)),
    output:
        expand("results/{{place}}/analysis/{table}.csv", table=ANALYSIS_TABLES),
    log:
        "logs/analysis_tables/{place}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=200,
        runtime=5,
    shell:
        RUN_JOB
