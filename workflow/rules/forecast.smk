rule forecast_record:
    output:
        "results/forecast/{record}.json",
    log:
        "logs/forecast/{record}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        step=step("yardsticks.forecast.contest", "yardsticks.recordings", "srmd"),
        files=lambda wildcards: files_of(RECORDS[wildcards.record].file),
        origins=config["forecast"]["origins"],
        seed=config["seed"],
    script:
        STEP


rule forecast_table:
    input:
        forecast_rows,
    output:
        table("forecast"),
    log:
        "logs/forecast_table.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        step=step("yardsticks.forecast.table", "common.tables"),
        origins=config["forecast"]["origins"],
        left_out=lambda wildcards: [f"Left out: {message}" for message in forecast_left_out().values()],
    script:
        STEP


rule forecast_walking:
    output:
        table("walk_forward_cost"),
    log:
        "logs/forecast_walking.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        step=step("yardsticks.forecast.walking", "common.scoring", "common.tables", "srmd"),
        cases=config["forecast"]["walk_cases"],
        seed=config["seed"],
    script:
        STEP
