rule field_recording:
    output:
        facts="results/field/{recording}.json",
        figure=figure("field_{recording}", "field", "field"),
    log:
        "logs/field/{recording}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        step=step("yardsticks.field.examine", "yardsticks.recordings", "yardsticks.gaps", "srmd"),
        files=lambda wildcards: files_of(RECORDINGS[wildcards.recording].file),
        draws=config["field"]["gap_draws"],
        seed=config["seed"],
    script:
        STEP


rule field_tables:
    input:
        field_facts,
    output:
        facts=table("field"),
        gaps=table("field_gaps"),
    log:
        "logs/field_tables.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.field.summarise", "common.tables"),
        draws=config["field"]["gap_draws"],
        left_out=lambda wildcards: [f"Left out: {message}" for message in field_left_out().values()],
    script:
        STEP
