# What every rule inherits. `params.step` names the function that does a rule's work.
rule _step:
    log:
        "logs/step.log",
    conda:
        str(environment.conda_file(ROOT / "envs"))
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        seed=config["seed"],
    script:
        str(ROOT / "workflow" / "scripts" / "step.py")


# A table or a figure of earlier results. On a cluster, several share a submission.
use rule _step as _summary with:
    group:
        "summaries"
    resources:
        mem_mb=1500,
        runtime=10,


use rule _step as _local with:
    localrule: True


checkpoint download:
    """Only for data that are not on this machine. A failure is a result, and the next run tries again."""
    output:
        "results/downloads/{dataset}.txt",
    log:
        "logs/downloads/{dataset}.log",
    localrule: True
    conda:
        str(environment.conda_file(ROOT / "envs"))
    params:
        step=step("common.datasets.download"),
        files=lambda wildcards: datasets.files_of(wildcards.dataset, DATA),
        started=STARTED,
    script:
        str(ROOT / "workflow" / "scripts" / "step.py")
