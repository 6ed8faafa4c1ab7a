rule gallery_cases:
    output:
        "results/gallery/decompose/{family}.csv",
    log:
        "logs/gallery/{family}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        step=step("yardsticks.trials.ours", "yardsticks.gallery", "common.scoring", "srmd"),
        snr_db=GALLERY["snr_db"],
        cases=GALLERY["cases"],
        seed=config["seed"],
    script:
        STEP


rule gallery_noise:
    output:
        table("gallery_noise"),
    log:
        "logs/gallery_noise.log",
    priority: 1  # The longest jobs go first, so that the cores finish together.
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        step=step("yardsticks.trials.noise", "yardsticks.gallery", "common.tables", "srmd"),
        cases=GALLERY["noise_cases"],
        seed=config["seed"],
    script:
        STEP


rule gallery_ensemble:
    output:
        table("gallery_ensemble"),
    log:
        "logs/gallery_ensemble.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        step=step(
            "yardsticks.trials.coverage", "yardsticks.gallery", "common.scoring", "common.tables", "srmd"
        ),
        families=GALLERY["families"],
        snr_db=GALLERY["snr_db"],
        cases=GALLERY["ensemble_cases"],
        seed=config["seed"],
    script:
        STEP


rule gallery_tables:
    input:
        expand("results/gallery/decompose/{family}.csv", family=GALLERY["families"]),
    output:
        table("gallery"),
    log:
        "logs/gallery_tables.log",
    group:
        "tables"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.trials.summarise", "yardsticks.standings", "common.tables"),
    script:
        STEP


rule gallery_figures:
    output:
        figure("gallery_examples", "gallery"),
    log:
        "logs/gallery_figures.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step("yardsticks.figures.gallery", "common.panels", "yardsticks.gallery", "srmd"),
        families=GALLERY["families"],
        seed=config["seed"],
    script:
        STEP
