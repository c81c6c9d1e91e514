from fracepi.papers.settings import PAPERS

if CONFIG.papers.compare:

    rule paper_posteriors:
        """This run's posteriors beside the printed values."""
        input:
            unpack(paper_posteriors_inputs),
        output:
            "results/papers/posteriors.html",
            "results/papers/posteriors.csv",
            "results/papers/fits.csv",
            "results/papers/findings.json",
        log:
            "logs/papers/posteriors.log",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=1500,
            runtime=10,
        shell:
            RUN_JOB


rule paper:
    """Recompute one paper and redraw its figures, from the bundled counts."""
    input:
        job=lambda wildcards: job(
            "fracepi.papers.writing:write_paper",
            code=["papers", "analysis", "models", "solver", "data", "report"],
            model=wildcards.paper,
            folder=Path("results/papers"),
            settings=CONFIG.papers,
        ),
        findings=paper_findings,
    output:
        page="results/papers/{paper}.html",
        checks="results/papers/{paper}/checks.csv",
    log:
        "logs/papers/{paper}.log",
    wildcard_constraints:
        paper="|".join(PAPERS),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=20,
    shell:
        RUN_JOB


rule papers:
    """Gather the papers' checks. This is the target of `fracepi reproduce`."""
    input:
        job=lambda wildcards: job(
            "fracepi.papers.index:write_index",
            code=["papers", "report"],
            folder=Path("results/papers"),
        ),
        pages=expand(rules.paper.output.page, paper=PAPERS),
        checks=expand(rules.paper.output.checks, paper=PAPERS),
    output:
        "results/papers/checks.csv",
        "results/papers/index.html",
    log:
        "logs/papers/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        RUN_JOB
