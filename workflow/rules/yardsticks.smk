rule answers_cases:
    input:
        answers_are_here,
    output:
        "results/answers/{draw}.csv",
    log:
        "logs/answers/{draw}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        step=step("yardsticks.answers.steps.score", *ANSWERS_CODE, "srmd"),
        folder=str(ANSWERS),
        tasks=config["answers"]["tasks"],
        seed=config["seed"],
    script:
        STEP


rule answers_table:
    input:
        expand("results/answers/{draw}.csv", draw=range(config["answers"]["seeds"])),
    output:
        passes=table("answers"),
        timed=table("answers_cost"),
    log:
        "logs/answers_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.answers.steps.table", "yardsticks.answers.folder", "common.tables"),
        folder=str(ANSWERS),
    script:
        STEP


rule seasons_cases:
    output:
        "results/seasons/{half}.csv",
    log:
        "logs/seasons/{half}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        step=step("yardsticks.seasons.score", "yardsticks.answers.case", "srmd"),
        series=config["seasons"]["series"],
        seed=config["seed"],
    script:
        STEP


rule seasons_table:
    input:
        expand("results/seasons/{half}.csv", half=["reported", "development"]),
    output:
        table("seasons"),
    log:
        "logs/seasons_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.seasons.table", "common.tables"),
    script:
        STEP


rule stability_recording:
    output:
        "results/stability/recordings/{recording}.csv",
    log:
        "logs/stability/{recording}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        step=step("yardsticks.stability.of_recording", "yardsticks.recordings", "common.scoring", "srmd"),
        files=lambda wildcards: files_of(RECORDINGS[wildcards.recording].file),
        seed=config["seed"],
    script:
        STEP


rule stability_rough:
    output:
        "results/stability/rough/{draw}.csv",
    log:
        "logs/stability/{draw}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        step=step("yardsticks.stability.of_rough", "yardsticks.rough", "common.scoring", "srmd"),
        signals=SUITES["rough"],
        seed=config["seed"],
    script:
        STEP


rule stability_table:
    input:
        lambda wildcards: [f"results/stability/recordings/{name}.csv" for name in field_recordings()],
        expand("results/stability/rough/{draw}.csv", draw=range(config["stability"]["cases"])),
    output:
        table("stability"),
    log:
        "logs/stability_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.stability.table", "common.tables"),
        left_out=lambda wildcards: [f"Left out: {message}" for message in field_left_out().values()],
    script:
        STEP


rule calibration_cases:
    output:
        "results/calibration/{form}.csv",
    log:
        "logs/calibration/{form}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        step=step("yardsticks.calibration.synthetic", "srmd"),
        cases=config["calibration"]["cases"],
        seed=config["seed"],
    script:
        STEP


rule calibration_table:
    input:
        expand("results/calibration/{form}.csv", form=["steady", "damped"]),
    output:
        table("calibration"),
    log:
        "logs/calibration_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.calibration.table", "common.tables"),
    script:
        STEP


rule answers_errors:
    input:
        answers_are_here,
    output:
        table("answers_errors"),
    log:
        "logs/answers_errors.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        step=step("yardsticks.calibration.real", "yardsticks.answers.case", "common.tables", "srmd"),
        folder=str(ANSWERS),
        seed=config["seed"],
    script:
        STEP


rule answers_excerpts:
    input:
        answers_are_here,
    output:
        table("answers_excerpts"),
    log:
        "logs/answers_excerpts.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        step=step(
            "yardsticks.answers.excerpts.table",
            "yardsticks.answers.case",
            "yardsticks.answers.hearts",
            "common.tables",
            "srmd",
        ),
        folder=str(ANSWERS),
        tasks=config["answers"]["tasks"],
        excerpts=config["answers"]["excerpts"],
        seed=config["seed"],
    script:
        STEP
