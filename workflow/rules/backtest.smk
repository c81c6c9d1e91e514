rule backtest_forecast:
    """Forecasts from a batch of places and past dates, into the store. `fit` makes their fits."""
    input:
        batch_inputs("backtest"),
    output:
        BATCHES / "backtest/{batch}.done",
    log:
        "logs/backtest/{batch}.log",
    benchmark:
        "logs/backtest/{batch}.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=batch_minutes("backtest"),
    shell:
        RUN_JOB


rule backtest:
    """The scores. Each place's own are not declared, or its report would call for a backtest."""
    input:
        unpack(lambda wildcards: session().backtest_inputs()),
    output:
        forecasts="results/backtest/forecasts.csv",
        scored="results/backtest/scored.csv",
        scores="results/backtest/scores.csv",
        fits="results/backtest/fits.csv",
        operators="results/backtest/operators.csv",
    log:
        "logs/backtest.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    shell:
        RUN_JOB
