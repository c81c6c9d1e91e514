rule fit:
    """A batch of fits. Each goes into the store as it ends, so a killed job loses at most one."""
    input:
        batch=BATCHES / "{batch}.json",
    output:
        WORK / "fit/{batch}.txt",
    log:
        "logs/fit/{batch}.log",
    benchmark:
        "logs/fit/{batch}.benchmark.tsv"
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=batch_minutes,
    shell:
        step("batch {input.batch} {output}")


rule posterior:
    """A fit's draws, as a second name for the file in the store. Only a refit changes it."""
    input:
        fits=batch_of(fit_key),
    output:
        "results/{place}/{fit}/posterior.nc",
    log:
        "logs/posterior/{place}/{fit}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=200,
        runtime=5,
    params:
        key=fit_key,
    shell:
        step("posterior {wildcards.place:q} {wildcards.fit:q} {params.key}")
