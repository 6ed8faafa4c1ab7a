import os

from snakemake.utils import min_version, validate

min_version("9.0")


configfile: os.path.join(workflow.basedir, "config", "config.yaml")


report: "workflow/report/workflow.rst"


validate(config, "workflow/schemas/config.schema.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/synthetic.smk"
include: "workflow/rules/recordings.smk"
include: "workflow/rules/gallery.smk"
include: "workflow/rules/contests.smk"
include: "workflow/rules/field.smk"
include: "workflow/rules/channels.smk"
include: "workflow/rules/forecast.smk"
include: "workflow/rules/yardsticks.smk"
include: "workflow/rules/benchmark.smk"
include: "workflow/rules/signals.smk"
include: "workflow/rules/targets.smk"


onstart:
    hold_lock()


rule all:
    default_target: True
    input:
        everything,
        "results/overview.md",
