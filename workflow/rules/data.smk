rule download:
    """Fetch a source into data/downloads. A cluster's nodes may have no network."""
    output:
        checksum=FETCHED / "{source}.txt",
    log:
        "logs/download/{source}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        settings=lambda wildcards: SESSION.download_settings(wildcards.source),
        refresh=unrecorded(lambda: int(SESSION.refresh)),
    shell:
        step("download {params.settings} {params.refresh} {output.checksum}")


rule downloads:
    input:
        lambda wildcards: SESSION.downloads(),


rule plan:
    """Read and clean the data, check the config against them, and specify every fit."""
    input:
        unpack(lambda wildcards: SESSION.plan_inputs()),
    output:
        directory(PLANS / "{goal}"),
    log:
        "logs/plan/{goal}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        config=SESSION.planned_config,
        checksums=lambda wildcards: SESSION.checksums(),
        code=lambda wildcards: files_digest("."),
    shell:
        step("plan {wildcards.goal} <<< {params.config}")


checkpoint schedule:
    """Put the tasks that are not done, or whose files are damaged, into batches."""
    input:
        PLANS / "{goal}",
    output:
        SCHEDULES / "{goal}.json",
    log:
        "logs/schedule/{goal}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        size=unrecorded(lambda: CONFIG.batch_size),
        cores=unrecorded(lambda: SESSION.hooks.local_cores),
        again=unrecorded(lambda: encode(SESSION.stages_to_sample_again())),
    shell:
        step("schedule {wildcards.goal} {params.size} {params.cores} {params.again}")


rule data:
    """A place's cleaned series, its phases, and what cleaning did."""
    input:
        series=planned("run", "places/{place}/series.csv"),
        phases=planned("run", "places/{place}/phases.csv"),
        place=planned("run", "places/{place}/place.json"),
    output:
        series="results/{place}/series.csv",
        phases="results/{place}/phases.csv",
        place="results/{place}/place.json",
    log:
        "logs/data/{place}.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=200,
        runtime=5,
    shell:
        step("data {wildcards.place:q} {input.series:q} {input.phases:q} {input.place:q}")
