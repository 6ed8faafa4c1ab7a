rule measure:
    """One job with every core to itself, so that its ratios come from one run."""
    input:
        lambda wildcards: [] if obstacle("music") else "results/music/recording.npz",
    output:
        "results/benchmark/measurements.csv",
    log:
        "logs/measure.log",
    conda:
        ENVIRONMENT
    threads: workflow.cores
    resources:
        mem_mb=12000,
        runtime=90,
    params:
        step=step(
            "benchmarks.resources.measure_all",
            "benchmarks.files",
            "common.methods",
            "yardsticks.rough",
            "benchmarks.signals",
            "benchmarks.waits",
            "srmd",
        ),
        settings=config["benchmark"],
        synthetic=CASES,
        music=config["music"],
        families=GALLERY["families"],
        seed=config["seed"],
    script:
        STEP


rule benchmark_summary:
    input:
        "results/benchmark/measurements.csv",
    output:
        tables=multiext("results/benchmark/ratios", *FORMATS),
        figure="results/benchmark/scaling.png",
    log:
        "logs/benchmark_summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("benchmarks.resources.summarise", "yardsticks.figures", "common.tables"),
    script:
        STEP


rule races:
    """Like `measure`, it has every core to itself."""
    output:
        "results/benchmark/races.csv",
    log:
        "logs/races.log",
    conda:
        ENVIRONMENT
    threads: workflow.cores
    resources:
        mem_mb=6000,
        runtime=60,
    params:
        step=step(
            "benchmarks.races.measure",
            "common.methods",
            "yardsticks.recordings",
            "yardsticks.rough",
            "benchmarks.signals",
            "srmd",
        ),
        kinds=config["rough"]["kinds"],
        files=lambda wildcards: {name: files_of(RECORDINGS[name].file) for name in field_recordings()},
        seed=config["seed"],
    script:
        STEP


rule races_summary:
    input:
        rules.races.output,
    output:
        multiext("results/benchmark/speed", *FORMATS),
    log:
        "logs/races_summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("benchmarks.races.summarise", "common.tables"),
    script:
        STEP
