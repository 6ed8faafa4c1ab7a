rule decompose_recording:
    """A bad file is a result too: its folder holds the cause, and the other recordings go on."""
    output:
        directory("results/signals/{folder,[A-Za-z0-9_-]+}"),
    log:
        "logs/signals/{folder}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards: sheet.resources(recordings()[wildcards.folder])["mem_mb"],
        runtime=lambda wildcards: sheet.resources(recordings()[wildcards.folder])["runtime"],
    params:
        step=step("batch.sheet.decompose", "srmd"),
        row=lambda wildcards: recordings()[wildcards.folder],
        stamp=lambda wildcards: sheet.stamp(recordings()[wildcards.folder]),
    script:
        STEP


rule index_recordings:
    input:
        recording_folders,
    output:
        summary="results/signals/summary.csv",
        page="results/signals/index.html",
    log:
        "logs/index_recordings.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("batch.sheet.summarise"),
        rows=lambda wildcards: recordings(),
    script:
        STEP
