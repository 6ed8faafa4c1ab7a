DETECTORS = ("published", "hanford", "livingston")
STRAIN_FITS = {
    "series": "results/gravitational/series.npz",
    "classic": [f"results/gravitational/{series}_classic.npz" for series in DETECTORS],
    "sums": [f"results/gravitational/{series}_sums.npz" for series in DETECTORS],
}


use rule _local as read_music with:
    input:
        data_files("music"),
    output:
        "results/music/recording.npz",
    log:
        "logs/read_music.log",
    params:
        step=step("paper.music.fetch"),


# The published method on one sample in 16, evenly or at random; or decompose on them all.
use rule _step as separate_music with:
    input:
        "results/music/recording.npz",
    output:
        fit="results/music/{sampling}.npz",
        errors="results/music/{sampling}.csv",
        flute=reported("results/music/{sampling}_flute.wav", "music_audio", "music"),
        guitar=reported("results/music/{sampling}_guitar.wav", "music_audio", "music"),
    log:
        "logs/music/{sampling}.log",
    params:
        step=step("paper.music.separate"),
        settings=config["music"],


use rule _summary as music_table with:
    input:
        recording="results/music/recording.npz",
        errors=expand("results/music/{sampling}.csv", sampling=["even", "random", "all"]),
    output:
        table("music", runs=True),
    log:
        "logs/music_table.log",
    params:
        step=step("paper.music.table"),
        split=config["music"]["split"],


use rule _summary as music_figures with:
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
    params:
        step=step("paper.recording_figures.music"),
        split=config["music"]["split"],


# Whiten, band-pass and crop the raw strain, and read the published series.
use rule _local as read_strain with:
    input:
        data_files("gravitational"),
    output:
        "results/gravitational/series.npz",
    log:
        "logs/read_strain.log",
    params:
        step=step("paper.gravitational.prepare"),
        band=config["gravitational"]["band"],


use rule _step as fit_strain with:
    input:
        "results/gravitational/series.npz",
    output:
        classic="results/gravitational/{series}_classic.npz",
        sums="results/gravitational/{series}_sums.npz",
    log:
        "logs/gravitational/{series}.log",
    params:
        step=step("paper.gravitational.fit"),
        settings=config["gravitational"],


use rule _summary as gravitational_table with:
    input:
        **STRAIN_FITS,
    output:
        table("gravitational", runs=True),
    log:
        "logs/gravitational_table.log",
    params:
        step=step("paper.gravitational.table"),


use rule _step as gravitational_together with:
    input:
        **STRAIN_FITS,
    output:
        table("gravitational_together", runs=True),
    log:
        "logs/gravitational_together.log",
    params:
        step=step("paper.gravitational.together"),
        runs=config["gravitational"]["runs"],


use rule _summary as gravitational_figures with:
    input:
        **STRAIN_FITS,
    output:
        srmd=figure("gravitational_srmd", "gravitational"),
        detectors=figure("gravitational_detectors", "gravitational"),
    log:
        "logs/gravitational_figures.log",
    params:
        step=step("paper.recording_figures.gravitational"),
        shares=config["gravitational"]["shares"],


use rule _step as mauna_loa with:
    output:
        tables=table("co2"),
        figure=figure("co2", "co2"),
    log:
        "logs/mauna_loa.log",
    params:
        step=step("paper.co2.run"),
