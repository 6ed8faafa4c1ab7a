rule discontinuous:
    input:
        outputs("discontinuous"),


rule intersecting:
    input:
        outputs("intersecting"),


rule triharmonic:
    input:
        outputs("triharmonic"),


rule overlapping:
    input:
        outputs("overlapping"),


rule music:
    input:
        require("music"),
        outputs("music"),


rule gravitational:
    input:
        require("gravitational"),
        outputs("gravitational"),


rule sensitivity:
    input:
        outputs("sensitivity"),


rule co2:
    input:
        outputs("co2"),


rule gallery:
    input:
        outputs("gallery"),


rule peers:
    input:
        outputs("peers"),


rule rough:
    input:
        outputs("rough"),


rule trade_off:
    input:
        rules.trade_off_figure.output,


rule field:
    input:
        outputs("field"),


rule channels:
    input:
        outputs("channels"),


rule forecast:
    input:
        outputs("forecast"),


rule answers:
    input:
        answers_are_here,
        outputs("answers"),


rule calibration:
    input:
        outputs("calibration"),


rule seasons:
    input:
        outputs("seasons"),


rule stability:
    input:
        outputs("stability"),


rule tables:
    input:
        of_the_paper("tables"),


rule figures:
    input:
        of_the_paper("figures"),


rule benchmark:
    input:
        rules.benchmark_summary.output,
        rules.races_summary.output,


rule signals:
    input:
        rules.index_recordings.output,


rule overview:
    output:
        report("results/overview.md", caption="../report/overview.rst", category="Overview"),
    log:
        "logs/overview.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("common.tables.overview"),
        built=lambda wildcards: experiments(),
        left_out=lambda wildcards: left_out(),
    script:
        STEP
