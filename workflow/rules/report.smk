report: "../report/workflow.rst"


rule report:
    """A place's report. It draws saved results and computes none.

    The rules before it have a higher priority, so that many reports can be drawn in one go.
    """
    input:
        data=rules.data.output,
        tables=rules.tables.output,
        analysis=rules.analysis_tables.output,
        posteriors=for_each_fit("results/{place}/{fit}/posterior.nc"),
        backtest=earlier_backtest,
    output:
        page=report(
            "results/{place}/report.html",
            caption="../report/place.rst",
            category="{place}",
            subcategory="Report",
        ),
        # Without `update`, Snakemake would empty these folders of the user's own files too.
        figures=report(
            update(directory("results/{place}/figures")),
            patterns=["{name}.svg"],
            caption="../report/figure.rst",
            category="{place}",
            subcategory="Figures",
        ),
        tables=report(
            update(directory("results/{place}/tables")),
            patterns=["{name}.csv"],
            caption="../report/table.rst",
            category="{place}",
            subcategory="Tables",
        ),
    log:
        "logs/report/{place}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        title=encode(CONFIG.title),
        code=lambda wildcards: files_digest("report"),
        ahead=unrecorded(SESSION.reports_to_draw_ahead),
    shell:
        step("report {wildcards.place:q} {params.title} {params.ahead}")


rule index:
    """The page that compares the places."""
    input:
        summary=rules.summary.output,
    output:
        report("results/index.html", caption="../report/index.rst", category="Overview"),
        report("results/estimates.svg", caption="../report/estimates.rst", category="Overview"),
    log:
        "logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=15,
    params:
        title=encode(CONFIG.title),
        code=lambda wildcards: files_digest("report"),
    shell:
        step("index {params.title}")
