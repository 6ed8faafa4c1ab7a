rule channels_table:
    output:
        table("channels"),
    log:
        "logs/channels_table.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        step=step("yardsticks.channels.compare", "common.scoring", "common.tables", "srmd"),
        settings=config["channels"],
        seed=config["seed"],
    script:
        STEP


rule channels_noise:
    output:
        table("channels_noise"),
    log:
        "logs/channels_noise.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        step=step("yardsticks.channels.noise", "yardsticks.gallery", "common.tables", "srmd"),
        cases=config["channels"]["noise_cases"],
        seed=config["seed"],
    script:
        STEP


rule channels_cost:
    output:
        table("channels_cost"),
    log:
        "logs/channels_cost.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        step=step("yardsticks.channels.cost", "common.tables", "srmd"),
        counts=config["channels"]["counts"],
        seed=config["seed"],
    script:
        STEP
