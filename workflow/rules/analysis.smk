rule analysis:
    """Scenarios, control, thresholds and sensitivity for a batch of places, from saved fits."""
    input:
        batch=BATCHES / "{batch}.json",
        fits=fits_before,
    output:
        directory(WORK / "analysis/{batch}"),
    log:
        "logs/analysis/{batch}.log",
    benchmark:
        "logs/analysis/{batch}.benchmark.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=batch_minutes,
    shell:
        step("batch {input.batch} {output}")


rule analysis_tables:
    """A place's tables of these."""
    input:
        batch=batch_of(from_plan(lambda place: place.analysis)),
    output:
        expand("results/{{place}}/analysis/{table}.csv", table=ANALYSIS_TABLES),
    log:
        "logs/analysis_tables/{place}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=200,
        runtime=5,
    params:
        key=from_plan(lambda place: place.analysis),
    shell:
        step("analysis_tables {wildcards.place:q} {input.batch} {params.key}")
