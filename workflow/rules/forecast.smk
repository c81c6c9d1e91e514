rule forecast:
    """Forecasts, verdicts and tables for a batch of places, into the store."""
    input:
        batch_inputs("forecast"),
    output:
        BATCHES / "forecast/{batch}.done",
    log:
        "logs/forecast/{batch}.log",
    benchmark:
        "logs/forecast/{batch}.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=batch_minutes("forecast"),
    shell:
        RUN_JOB


rule tables:
    """A place's tables and forecasts, from the store, and what changed since the data before."""
    input:
        unpack(lambda wildcards: session().tables_inputs(wildcards.place)),
        series="results/{place}/series.csv",
        place="results/{place}/place.json",
    output:
        summary="results/{place}/summary.csv",
        comparison="results/{place}/comparison.csv",
        changes="results/{place}/changes.json",
    log:
        "logs/tables/{place}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        RUN_JOB


rule summary:
    input:
        job=lambda wildcards: session().summary_job(),
        places=for_each_place("results/{place}/summary.csv"),
    output:
        summary="results/summary.csv",
        history="results/history.csv",
        manifest="results/manifest.json",
    log:
        "logs/summary.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        RUN_JOB
