rule hub:
    """One submission for all places, in the form that the hub's tasks.json lays down."""
    input:
        summary=rules.summary.output.summary,
        places=for_each_place("results/{place}/summary.csv"),
    output:
        "results/hub/{model_id}/{round}-{model_id}.csv",
    log:
        "logs/hub/{model_id}/{round}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        submission=planned_submission,
    shell:
        step("hub")
