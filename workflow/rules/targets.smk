# experiments/planning/targets.py has the table.
for name in sorted(TARGETS.keys() - {"all"}):

    rule:
        name:
            name
        input:
            *results_of(name),
            f"results/provenance/{name}.json",


# Written once a target's results are all up to date.
use rule _local as record with:
    input:
        resolved_results,
    output:
        reported("results/provenance/{target}.json", "provenance", "Overview"),
    log:
        "logs/provenance/{target}.log",
    params:
        step=step("planning.provenance.record"),
        revision=lambda wildcards: revision(),
        settings=lambda wildcards: json.loads(json.dumps(config)),


use rule _local as overview with:
    input:
        record="results/provenance/all.json",
        left_out=left_out(targets.NEED_DATA),
    output:
        reported("results/overview.md", "overview", "Overview"),
    log:
        "logs/overview.log",
    params:
        step=step("planning.provenance.overview"),
        experiments=TARGETS["all"].parts,
