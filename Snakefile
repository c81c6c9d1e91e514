# fracepi: from case counts to posterior R0, fractional order, forecasts and reports.
from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/forecast.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/backtest.smk"
include: "workflow/rules/papers.smk"
include: "workflow/rules/check.smk"


rule all:
    default_target: True
    input:
        "results/index.html",
        "results/summary.csv",
        "results/history.csv",
        "results/manifest.json",
        for_each_place("results/{place}/report.html"),
        # Snakemake would not remake a deleted file that only the reports need.
        for_each_place(*rules.data.output, *rules.tables.output, *rules.analysis_tables.output),
        all_posteriors,
        rules.papers.output if CONFIG.papers.compare else [],
