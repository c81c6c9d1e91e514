report: "../report/workflow.rst"


rule report:
    """A place's report. It draws saved results and computes none."""
    input:
        job=lambda wildcards: job(
            "fracepi.report.country:write_report",
            code=["report"],
            results=Path("results"),
            place=wildcards.place,
            title=CONFIG.title,
        ),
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
        figures=report(
            directory("results/{place}/figures"),
            patterns=["{name}.svg"],
            caption="../report/figure.rst",
            category="{place}",
            subcategory="Figures",
        ),
        tables=report(
            directory("results/{place}/tables"),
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
    shell:
        RUN_JOB


rule index:
    """The page that compares the places."""
    input:
        job=lambda wildcards: job(
            "fracepi.report.index:write_index",
            code=["report"],
            results=Path("results"),
            title=CONFIG.title,
        ),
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
    shell:
        RUN_JOB
