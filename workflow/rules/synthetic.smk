rule generate:
    """The input and the truth go to separate files, and no fit is given the second."""
    output:
        signal="results/{case}/signal.npz",
        truth="results/{case}/truth.npz",
    log:
        "logs/{case}/generate.log",
    group:
        "fits"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=5,
    params:
        step=step("paper.synthetic.generate", "paper.signals"),
        signal=lambda wildcards: CASES[wildcards.case]["signal"],
        seed=config["seed"],
    script:
        STEP


rule fit:
    input:
        signal="results/{case}/signal.npz",
    output:
        "results/{case}/{method}.npz",
    log:
        "logs/{case}/{method}.log",
    wildcard_constraints:
        method="(?!signal|truth)[a-z_]+",
    group:
        "fits"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=fit_code,
        method=lambda wildcards: CASES[wildcards.case]["methods"][wildcards.method],
        seed=config["seed"],
    script:
        STEP


rule score:
    input:
        truth="results/{case}/truth.npz",
        fits=fits,
    output:
        "results/{case}/scores.csv",
    log:
        "logs/{case}/score.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=5,
    params:
        step=step("paper.synthetic.score", "common.scoring", "common.methods"),
        average=lambda wildcards: CASES[wildcards.case].get("average", False),
    script:
        STEP


rule error_table:
    input:
        lambda wildcards: f"results/{NAMED[wildcards.name]}/scores.csv",
    output:
        table("{name}"),
    log:
        "logs/tables/{name}.log",
    wildcard_constraints:
        name="|".join(NAMED),
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=5,
    params:
        step=step("paper.errors.table", "paper.published", "common.tables"),
        case=lambda wildcards: NAMED[wildcards.name],
    script:
        STEP


rule frequency_table:
    input:
        "results/triharmonic/classic.npz",
    output:
        table("triharmonic_frequencies"),
    log:
        "logs/frequency_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=5,
    params:
        step=step("paper.synthetic.frequencies", "common.tables", "paper.published"),
    script:
        STEP


rule case_figures:
    input:
        truth="results/{case}/truth.npz",
        signal="results/{case}/signal.npz",
        fits=fits,
    output:
        srmd=figure("{case}_srmd", "{case}", "srmd"),
        comparison=figure("{case}_comparison", "{case}", "comparison"),
    log:
        "logs/{case}/figures.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.synthetic_figures.case", "common.panels"),
    script:
        STEP


rule intersecting_figures:
    input:
        signal="results/intersecting/signal.npz",
        fit="results/intersecting/classic.npz",
    output:
        transforms=figure("intersecting_transforms", "intersecting"),
        clusters=figure("intersecting_clusters", "intersecting"),
    log:
        "logs/intersecting_figures.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.synthetic_figures.intersecting", "common.panels"),
        window=CASES["intersecting"]["methods"]["classic"]["settings"]["window"],
    script:
        STEP


rule sensitivity_figures:
    input:
        signal="results/discontinuous/signal.npz",
        truth="results/discontinuous/truth.npz",
    output:
        eps=figure("sensitivity_eps", "sensitivity"),
        window=figure("sensitivity_window", "sensitivity"),
    log:
        "logs/sensitivity_figures.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("paper.synthetic_figures.sensitivity", "common.panels", "srmd"),
        settings=CASES["discontinuous"]["methods"]["classic"]["settings"],
        tried=config["sensitivity"],
        seed=config["seed"],
    script:
        STEP
