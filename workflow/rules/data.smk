checkpoint download:
    """Fetch a source into data/downloads. A cluster's nodes may have no network."""
    input:
        job=lambda wildcards: SESSION.download_job(wildcards.source),
    output:
        FETCHED / "{source}",
    log:
        "logs/download/{source}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=60,
    shell:
        RUN_JOB


rule downloads:
    input:
        lambda wildcards: [FETCHED / source for source in SESSION.begin()],


rule data:
    """A place's cleaned series, its phases, and what cleaning did."""
    input:
        unpack(lambda wildcards: session().data_inputs(wildcards.place)),
    output:
        series="results/{place}/series.csv",
        phases="results/{place}/phases.csv",
        place="results/{place}/place.json",
    log:
        "logs/data/{place}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=200,
        runtime=5,
    shell:
        RUN_JOB
