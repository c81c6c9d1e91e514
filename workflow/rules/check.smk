rule check_refits:
    """A batch of simulated data sets, each refitted into the store."""
    input:
        batch_inputs("check"),
    output:
        BATCHES / "check/{batch}.done",
    log:
        "logs/check/{batch}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=batch_minutes("check"),
    shell:
        RUN_JOB


rule check_page:
    input:
        unpack(check_inputs),
    output:
        page="results/check/{fit}/index.html",
        runs="results/check/{fit}/runs.csv",
        counts="results/check/{fit}/counts.csv",
        pairs="results/check/{fit}/pairs.csv",
    log:
        "logs/check/{fit}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    shell:
        RUN_JOB


rule check:
    """The target of `fracepi check`, for the config's first model and operator."""
    input:
        check_outputs,
