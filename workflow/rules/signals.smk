# A bad file is a result too: its folder holds the cause, and the other recordings go on.
use rule _step as decompose_recording with:
    output:
        directory("results/signals/{folder,[A-Za-z0-9_-]+}"),
    log:
        "logs/signals/{folder}.log",
    resources:
        mem_mb=lambda wildcards: sheet.resources(recordings()[wildcards.folder])["mem_mb"],
        runtime=lambda wildcards: sheet.resources(recordings()[wildcards.folder])["runtime"],
    params:
        step=step("batch.sheet.decompose"),
        row=lambda wildcards: recordings()[wildcards.folder],
        stamp=lambda wildcards: sheet.stamp(recordings()[wildcards.folder]),


use rule _local as index_recordings with:
    input:
        recording_folders,
    output:
        summary="results/signals/summary.csv",
        page="results/signals/index.html",
    log:
        "logs/index_recordings.log",
    params:
        step=step("batch.sheet.summarise"),
        rows=lambda wildcards: recordings(),
