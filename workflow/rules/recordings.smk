rule fetch_music:
    input:
        require("music"),
    output:
        "results/music/recording.npz",
    log:
        "logs/fetch_music.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.music.fetch"),
        files=DATA["music"],
    script:
        STEP


rule separate_music:
    """The published method on one sample in 16, evenly or at random; or decompose on them all."""
    input:
        "results/music/recording.npz",
    output:
        fit="results/music/{sampling,even|random|all}.npz",
        flute=report(
            "results/music/{sampling}_flute.wav", caption="../report/music_audio.rst", category="music"
        ),
        guitar=report(
            "results/music/{sampling}_guitar.wav", caption="../report/music_audio.rst", category="music"
        ),
    log:
        "logs/music/{sampling}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.music.separate", "srmd"),
        settings=config["music"],
        seed=config["seed"],
    script:
        STEP


rule music_table:
    input:
        recording="results/music/recording.npz",
        fits=expand("results/music/{sampling}.npz", sampling=["even", "random", "all"]),
    output:
        table("music"),
    log:
        "logs/music_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.music.table", "common.tables", "common.scoring"),
        split=config["music"]["split"],
    script:
        STEP


rule music_figures:
    input:
        recording="results/music/recording.npz",
        even="results/music/even.npz",
        random="results/music/random.npz",
        whole="results/music/all.npz",
    output:
        sampling=figure("music_sampling", "music"),
        zoom=figure("music_zoom", "music"),
        srmd=figure("music_srmd", "music"),
    log:
        "logs/music_figures.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.recording_figures.music", "common.panels"),
        split=config["music"]["split"],
    script:
        STEP


rule fetch_strain:
    """Whiten, band-pass and crop the raw strain, and read the published series."""
    input:
        require("gravitational"),
    output:
        "results/gravitational/series.npz",
    log:
        "logs/fetch_strain.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.gravitational.prepare"),
        files=DATA["gravitational"],
        band=config["gravitational"]["band"],
    script:
        STEP


rule fit_strain:
    input:
        "results/gravitational/series.npz",
    output:
        classic="results/gravitational/{series,published|hanford|livingston}_classic.npz",
        decompose="results/gravitational/{series}_decompose.npz",
    log:
        "logs/gravitational/{series}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.gravitational.fit", "srmd"),
        settings={
            key: config["gravitational"][key] for key in ("one_in", "features_per_sample", "classic", "runs")
        },
        seed=config["seed"],
    script:
        STEP


rule gravitational_table:
    input:
        series="results/gravitational/series.npz",
        classic=expand("results/gravitational/{series}_classic.npz", series=DETECTORS),
        decompose=expand("results/gravitational/{series}_decompose.npz", series=DETECTORS),
    output:
        table("gravitational"),
    log:
        "logs/gravitational_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.gravitational.table", "common.tables", "common.scoring"),
        shares=config["gravitational"]["shares"],
    script:
        STEP


rule gravitational_together:
    input:
        series="results/gravitational/series.npz",
        decompose=expand("results/gravitational/{series}_decompose.npz", series=DETECTORS),
    output:
        table("gravitational_together"),
    log:
        "logs/gravitational_together.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        step=step("paper.gravitational.together", "common.tables", "common.scoring", "srmd"),
        runs=config["gravitational"]["runs"],
        seed=config["seed"],
    script:
        STEP


rule gravitational_figures:
    input:
        series=rules.gravitational_table.input.series,
        classic=rules.gravitational_table.input.classic,
        decompose=rules.gravitational_table.input.decompose,
    output:
        srmd=figure("gravitational_srmd", "gravitational"),
        detectors=figure("gravitational_detectors", "gravitational"),
    log:
        "logs/gravitational_figures.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.recording_figures.gravitational", "common.panels"),
        shares=config["gravitational"]["shares"],
    script:
        STEP


rule mauna_loa:
    output:
        tables=table("co2"),
        figure=figure("co2", "co2"),
    log:
        "logs/mauna_loa.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.co2.run", "common.tables", "srmd"),
        seed=config["seed"],
    script:
        STEP
