# One job with every core to itself, so that its ratios come from one run.
use rule _step as measure with:
    input:
        recording=if_available("music", "results/music/recording.npz"),
    output:
        "results/benchmark/measurements.csv",
    log:
        "logs/measure.log",
    threads: all_cores
    resources:
        mem_mb=12000,
        runtime=90,
    params:
        step=step("benchmarks.resources.measure_all"),
        settings=config["benchmark"],
        synthetic=CASES,
        music=config["music"],
        families=GALLERY["families"],


use rule _summary as benchmark_summary with:
    input:
        "results/benchmark/measurements.csv",
    output:
        tables=table("ratios", folder="results/benchmark"),
        figure=targets.figure_files("scaling", "results/benchmark"),
    log:
        "logs/benchmark_summary.log",
    params:
        step=step("benchmarks.resources.summarise"),


use rule _step as races with:
    input:
        field_files,
    output:
        "results/benchmark/races.csv",
    log:
        "logs/races.log",
    threads: all_cores
    resources:
        mem_mb=6000,
        runtime=60,
    params:
        step=step("benchmarks.races.measure"),
        kinds=ROUGH["kinds"],
        recordings=FIELD["recordings"],


use rule _summary as races_summary with:
    input:
        "results/benchmark/races.csv",
    output:
        table("speed", folder="results/benchmark"),
    log:
        "logs/races_summary.log",
    params:
        step=step("benchmarks.races.summarise"),
