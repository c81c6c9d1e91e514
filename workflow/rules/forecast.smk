rule forecast:
    """Forecasts, verdicts and tables for a batch of places."""
    input:
        batch=BATCHES / "{batch}.json",
        fits=fits_before,
    output:
        directory(WORK / "forecast/{batch}"),
    log:
        "logs/forecast/{batch}.log",
    benchmark:
        "logs/forecast/{batch}.benchmark.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=batch_minutes,
    shell:
        step("batch {input.batch} {output}")


rule tables:
    """A place's tables and forecasts, its history, and what changed since the data before."""
    input:
        batch=batch_of(from_plan(lambda place: place.forecast)),
        series="results/{place}/series.csv",
        place="results/{place}/place.json",
    output:
        summary="results/{place}/summary.csv",
        comparison="results/{place}/comparison.csv",
        changes="results/{place}/changes.json",
    log:
        "logs/tables/{place}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        key=from_plan(lambda place: place.forecast),
        recent=from_plan(lambda place: encode(place.recent_posteriors)),
        fits=from_plan(lambda place: encode(plan().tasks[place.forecast].needs)),
        code=lambda wildcards: files_digest("pipeline/steps/changes"),
    shell:
        step("tables {wildcards.place:q} {input.batch} {params.key} {params.recent} {params.fits}")


rule summary:
    """The places' rows joined, for this run and for every version of the data, and the manifest.

    With two places or more it also writes pooled.csv and pooled_places.csv.
    """
    input:
        manifest=planned("run", "manifest.json"),
        places=for_each_place("results/{place}/summary.csv"),
    output:
        summary="results/summary.csv",
        history="results/history.csv",
        manifest="results/manifest.json",
    log:
        "logs/summary.log",
    priority: 1  # Pooling can be long, so it runs beside the reports and not after them.
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=240,  # Pooling may fit some places again.
    params:
        config=SESSION.unplanned_config,
        code=lambda wildcards: files_digest(
            "pipeline/steps/summary",
            "pipeline/steps/pooled",
            "inference/pooling",
            "inference/order_density",
            "inference/verdict",
        ),
    shell:
        step("summary {params.config}")
