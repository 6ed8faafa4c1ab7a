rule contest:
    """Every setting of a method on one draw of a suite. `decompose` has one setting."""
    output:
        "results/contest/{suite}/{method}/{draw}.csv",
    log:
        "logs/contest/{suite}/{method}/{draw}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=240,
    params:
        step=contest_code,
        grid=lambda wildcards: GRIDS[wildcards.suite].get(wildcards.method, {}),
        signals=lambda wildcards: SUITES[wildcards.suite],
        seed=config["seed"],
    script:
        STEP


rule gallery_peers_table:
    input:
        entries("gallery", GALLERY["peer_cases"]),
    output:
        table("gallery_peers"),
    log:
        "logs/gallery_peers_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.standings.with_peers", "common.tables"),
        grids=GRIDS["gallery"],
    script:
        STEP


rule peers_gallery_table:
    input:
        entries("gallery", config["peers"]["cases"]),
    output:
        table("peers_gallery"),
    log:
        "logs/peers_gallery_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.standings.with_peers", "common.tables"),
        grids=GRIDS["gallery"],
    script:
        STEP


rule peers_paper_table:
    input:
        entries("paper", config["peers"]["cases"]),
    output:
        table("peers_paper"),
    log:
        "logs/peers_paper_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.standings.paper", "common.tables"),
        grids=GRIDS["paper"],
        cases=config["peers"]["cases"],
    script:
        STEP


rule peers_figure:
    input:
        rules.peers_gallery_table.input,
    output:
        figure("peers_gallery", "gallery", "gallery_peers"),
    log:
        "logs/peers_figure.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.figures.peers", "common.panels"),
    script:
        STEP


rule gallery_peers_figure:
    input:
        rules.gallery_peers_table.input,
    output:
        figure("gallery_peers", "gallery"),
    log:
        "logs/gallery_peers_figure.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.figures.peers", "common.panels"),
    script:
        STEP


rule rough_table:
    input:
        expand("results/contest/rough/decompose/{draw}.csv", draw=range(config["rough"]["cases"])),
    output:
        table("rough"),
    log:
        "logs/rough_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.standings.rough", "common.tables"),
    script:
        STEP


rule rough_peers_table:
    input:
        entries("rough", config["rough"]["peer_cases"]),
    output:
        table("rough_peers"),
    log:
        "logs/rough_peers_table.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.standings.with_peers", "common.tables"),
        grids=GRIDS["rough"],
    script:
        STEP


rule trade_off_figure:
    input:
        gallery=rules.peers_gallery_table.input,
        rough=rules.rough_peers_table.input,
    output:
        figure("trade_off", "rough"),
    log:
        "logs/trade_off_figure.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.figures.trade_off", "common.panels"),
    script:
        STEP


rule rough_figure:
    output:
        figure("rough_examples", "rough"),
    log:
        "logs/rough_figure.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.figures.rough", "common.panels", "yardsticks.rough", "common.scoring", "srmd"),
        signals=SUITES["rough"],
        seed=config["seed"],
    script:
        STEP


rule denoising_table:
    output:
        table("denoising"),
    log:
        "logs/denoising_table.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        step=step("yardsticks.denoising.compare", "yardsticks.gallery", "common.tables", "srmd"),
        snr_db=config["rough"]["denoising"]["snr_db"],
        cases=config["rough"]["denoising"]["cases"],
        seed=config["seed"],
    script:
        STEP
