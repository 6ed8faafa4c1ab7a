use rule _summary as error_table with:
    input:
        scores="results/paper/scores.csv",
        modes=lambda wildcards: runs_of("paper", ".npz", ERROR_TABLES[wildcards.name]),
    output:
        table("{name}", runs=True),
    log:
        "logs/tables/{name}.log",
    wildcard_constraints:
        name="|".join(ERROR_TABLES),
    params:
        step=step("paper.errors.table"),
        case=lambda wildcards: ERROR_TABLES[wildcards.name],
        average=lambda wildcards: CASES[ERROR_TABLES[wildcards.name]].get("average", False),


use rule _summary as frequency_table with:
    input:
        runs_of("paper", ".npz", "triharmonic", "classic"),
    output:
        table("triharmonic_frequencies", runs=True),
    log:
        "logs/frequency_table.log",
    params:
        step=step("paper.synthetic.frequencies"),


use rule _summary as case_figures with:
    input:
        scores="results/paper/scores.csv",
        modes=lambda wildcards: runs_of("paper", ".npz", wildcards.case),
    output:
        srmd=figure("{case}_srmd", "{case}", "srmd"),
        comparison=figure("{case}_comparison", "{case}", "comparison"),
    log:
        "logs/figures/{case}.log",
    params:
        step=step("paper.synthetic_figures.case"),


use rule _summary as intersecting_figures with:
    input:
        runs_of("paper", ".npz", "intersecting", "classic"),
    output:
        transforms=figure("intersecting_transforms", "intersecting"),
        clusters=figure("intersecting_clusters", "intersecting"),
        distances="results/paper/transforms.json",
    log:
        "logs/intersecting_figures.log",
    params:
        step=step("paper.synthetic_figures.intersecting"),
        window=CASES["intersecting"]["methods"]["classic"]["settings"]["window"],


use rule _summary as sensitivity_figures with:
    input:
        runs_of("sensitivity", ".npz"),
    output:
        eps=figure("sensitivity_eps", "sensitivity"),
        window=figure("sensitivity_window", "sensitivity"),
    log:
        "logs/sensitivity_figures.log",
    params:
        step=step("paper.synthetic_figures.sensitivity"),
        tried={name: config["sensitivity"][name] for name in ("eps", "window")},


use rule _local as claims_page with:
    input:
        *results_of("tables"),
        *results_of("figures"),
        scores="results/paper/scores.csv",
        modes=runs_of("paper", ".npz"),
        sensitivity="results/sensitivity/scores.csv",
        transforms="results/paper/transforms.json",
        music=if_available("music", table_with_runs("music")),
        gravitational=if_available("gravitational", table_with_runs("gravitational")),
    output:
        page=reported("results/claims.md", "claims", "Overview"),
        table="results/claims.csv",
    log:
        "logs/claims_page.log",
    params:
        step=step("paper.claims.page.write"),
