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
        step=step("trials.ours", "gallery", "scoring", "srmd"),
        snr_db=GALLERY["snr_db"],
        cases=GALLERY["cases"],
        seed=config["seed"],
    script:
        STEP


rule gallery_peer:
    """Every setting of a method on every case. `decompose` has one setting."""
    output:
        "results/gallery/peers/{method}.csv",
    log:
        "logs/gallery/peers/{method}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=240,
    params:
        step=step("trials.peer", "gallery", "scoring", "methods", "srmd"),
        grid=lambda wildcards: GALLERY["peers"].get(wildcards.method, {}),
        families=GALLERY["families"],
        snr_db=GALLERY["snr_db"],
        cases=GALLERY["peer_cases"],
        seed=config["seed"],
    script:
        STEP


rule gallery_noise:
    output:
        table("gallery_noise"),
    log:
        "logs/gallery_noise.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        step=step("trials.noise", "gallery", "tables", "srmd"),
        cases=GALLERY["noise_cases"],
        seed=config["seed"],
    script:
        STEP


rule gallery_ensemble:
    output:
        table("gallery_ensemble"),
    log:
        "logs/gallery_ensemble.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        step=step("trials.coverage", "gallery", "scoring", "tables", "srmd"),
        families=GALLERY["families"],
        snr_db=GALLERY["snr_db"],
        cases=GALLERY["ensemble_cases"],
        seed=config["seed"],
    script:
        STEP


rule gallery_tables:
    input:
        ours=expand("results/gallery/decompose/{family}.csv", family=GALLERY["families"]),
        peers=expand("results/gallery/peers/{method}.csv", method=["decompose", *GALLERY["peers"]]),
    output:
        ours=table("gallery"),
        peers=table("gallery_peers"),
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
        step=step("trials.summarise", "tables"),
        grids=GALLERY["peers"],
    script:
        STEP


rule gallery_figures:
    input:
        rules.gallery_tables.input.peers,
    output:
        examples=figure("gallery_examples", "gallery"),
        peers=figure("gallery_peers", "gallery"),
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
        step=step("figures.comparison.gallery", "figures.panels", "gallery", "srmd"),
        families=GALLERY["families"],
        seed=config["seed"],
    script:
        STEP
