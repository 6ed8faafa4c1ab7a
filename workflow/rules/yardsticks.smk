FIELD, FORECAST = config["field"], config["forecast"]


use rule _step as answers_cases with:
    input:
        folder_files("answers"),
    output:
        "results/answers/{draw}.csv",
    log:
        "logs/answers/{draw}.log",
    params:
        step=step("yardsticks.answers.steps.score"),
        folder=str(FOLDERS["answers"]),
        tasks=config["answers"]["tasks"],


use rule _summary as answers_table with:
    input:
        expand("results/answers/{draw}.csv", draw=range(config["answers"]["seeds"])),
    output:
        passes=table("answers"),
        timed=table("answers_cost"),
    log:
        "logs/answers_table.log",
    params:
        step=step("yardsticks.answers.steps.table"),
        folder=str(FOLDERS["answers"]),


use rule _step as answers_errors with:
    input:
        folder_files("answers"),
    output:
        table("answers_errors"),
    log:
        "logs/answers_errors.log",
    params:
        step=step("yardsticks.calibration.real"),
        folder=str(FOLDERS["answers"]),


use rule _step as answers_excerpts with:
    input:
        folder_files("answers"),
    output:
        table("answers_excerpts"),
    log:
        "logs/answers_excerpts.log",
    params:
        step=step("yardsticks.answers.excerpts.table"),
        folder=str(FOLDERS["answers"]),
        tasks=config["answers"]["tasks"],
        excerpts=config["answers"]["excerpts"],


use rule _step as fields_cases with:
    input:
        folder_files("fields"),
    output:
        "results/fields/{draw}.csv",
    log:
        "logs/fields/{draw}.log",
    params:
        step=step("yardsticks.fields.score", FOLDERS["fields"] / "score.py"),
        folder=str(FOLDERS["fields"]),
        tasks=config["fields"]["tasks"],


use rule _summary as fields_table with:
    input:
        expand("results/fields/{draw}.csv", draw=range(config["fields"]["seeds"])),
    output:
        table("fields"),
    log:
        "logs/fields_table.log",
    params:
        step=step("yardsticks.fields.table"),
        folder=str(FOLDERS["fields"]),


use rule _step as audit_table with:
    input:
        folder_files("audit"),
    output:
        table=table("audit"),
        failures="results/audit/failures.txt",
    log:
        "logs/audit_table.log",
    threads: all_cores
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        step=step("yardsticks.audit.table", FOLDERS["audit"] / "audit.py"),
        folder=str(FOLDERS["audit"]),
        settings=config["audit"],


use rule _step as field_recording with:
    input:
        data_files(),
    output:
        facts="results/field/{recording}.json",
        figure=figure("field_{recording}", "field", "field"),
    log:
        "logs/field/{recording}.log",
    wildcard_constraints:
        recording="|".join(FIELD["recordings"]),
    params:
        step=step("yardsticks.field.examine"),
        draws=FIELD["gap_draws"],


use rule _local as field_tables with:
    input:
        facts=of_recordings(FIELD["recordings"], "results/field/{}.json"),
        left_out=left_out(FIELD["recordings"]),
    output:
        facts=table("field"),
        gaps=table("field_gaps"),
    log:
        "logs/field_tables.log",
    params:
        step=step("yardsticks.field.summarise"),
        draws=FIELD["gap_draws"],


use rule _step as forecast_record with:
    input:
        data_files(),
    output:
        "results/forecast/{recording}.json",
    log:
        "logs/forecast/{recording}.log",
    params:
        step=step("yardsticks.forecast.of_record"),
        origins=FORECAST["origins"],


use rule _local as forecast_table with:
    input:
        rows=of_recordings(FORECAST["records"], "results/forecast/{}.json"),
        left_out=left_out(FORECAST["records"]),
    output:
        table("forecast"),
    log:
        "logs/forecast_table.log",
    params:
        step=step("yardsticks.forecast.table"),
        origins=FORECAST["origins"],


use rule _step as forecast_walking with:
    output:
        table("walk_forward_cost"),
    log:
        "logs/forecast_walking.log",
    params:
        step=step("yardsticks.forecast.walking"),
        cases=FORECAST["walk_cases"],


use rule _step as channels_table with:
    output:
        table("channels"),
    log:
        "logs/channels_table.log",
    params:
        step=step("yardsticks.channels.compare"),
        settings=config["channels"],


use rule _step as channels_noise with:
    output:
        table("channels_noise"),
    log:
        "logs/channels_noise.log",
    params:
        step=step("yardsticks.channels.noise"),
        cases=config["channels"]["noise_cases"],


use rule _step as channels_cost with:
    output:
        table("channels_cost"),
    log:
        "logs/channels_cost.log",
    params:
        step=step("yardsticks.channels.cost"),
        counts=config["channels"]["counts"],


use rule _step as seasons_cases with:
    output:
        "results/seasons/{half}.csv",
    log:
        "logs/seasons/{half}.log",
    params:
        step=step("yardsticks.seasons.score"),
        series=config["seasons"]["series"],


use rule _summary as seasons_table with:
    input:
        expand("results/seasons/{half}.csv", half=["reported", "development"]),
    output:
        table("seasons"),
    log:
        "logs/seasons_table.log",
    params:
        step=step("yardsticks.seasons.table"),


use rule _step as stability_recording with:
    input:
        data_files(),
    output:
        "results/stability/recordings/{recording}.csv",
    log:
        "logs/stability/{recording}.log",
    params:
        step=step("yardsticks.stability.of_recording"),


use rule _step as stability_rough with:
    output:
        "results/stability/rough/{draw}.csv",
    log:
        "logs/stability/rough_{draw}.log",
    params:
        step=step("yardsticks.stability.of_rough"),
        signals=ROUGH_SIGNALS,


use rule _local as stability_table with:
    input:
        recordings=of_recordings(FIELD["recordings"], "results/stability/recordings/{}.csv"),
        rough=expand("results/stability/rough/{draw}.csv", draw=range(config["stability"]["cases"])),
        left_out=left_out(FIELD["recordings"]),
    output:
        table("stability"),
    log:
        "logs/stability_table.log",
    params:
        step=step("yardsticks.stability.table"),


use rule _step as calibration_cases with:
    output:
        "results/calibration/{form}.csv",
    log:
        "logs/calibration/{form}.log",
    params:
        step=step("yardsticks.calibration.synthetic"),
        cases=config["calibration"]["cases"],


use rule _summary as calibration_table with:
    input:
        expand("results/calibration/{form}.csv", form=["steady", "damped", "square", "saw"]),
    output:
        table("calibration"),
    log:
        "logs/calibration_table.log",
    params:
        step=step("yardsticks.calibration.table"),


use rule _step as ablation_suite with:
    output:
        "results/ablation/{suite}.csv",
    log:
        "logs/ablation/{suite}.log",
    params:
        step=step("yardsticks.ablation.tables.of_suite"),
        every=config["ablation"]["every"],
        cases=config["ablation"]["cases"],
        settings={key: config[key] for key in SUITE_SETTINGS},


use rule _summary as ablation_table with:
    input:
        expand("results/ablation/{suite}.csv", suite=config["ablation"]["suites"]),
    output:
        table("ablation"),
    log:
        "logs/ablation_table.log",
    params:
        step=step("yardsticks.ablation.tables.table"),
        cases=config["ablation"]["cases"],
