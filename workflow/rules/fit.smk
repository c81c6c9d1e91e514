rule fit:
    """A batch of fits. Each goes into the store as it ends, so a killed job loses at most one."""
    input:
        batch_inputs("fit"),
    output:
        BATCHES / "fit/{batch}.done",
    log:
        "logs/fit/{batch}.log",
    benchmark:
        "logs/fit/{batch}.benchmark.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=batch_minutes("fit"),
    shell:
        RUN_JOB


rule posterior:
    """A fit's draws, from the store. Only a refit changes this file."""
    input:
        unpack(lambda wildcards: session().posterior_inputs(wildcards.place, wildcards.fit)),
    output:
        "results/{place}/{fit}/posterior.nc",
    log:
        "logs/posterior/{place}/{fit}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=200,
        runtime=5,
    shell:
        RUN_JOB
