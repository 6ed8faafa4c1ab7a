# `decompose` on the gallery and the rough signals, alone and beside its tuned peers.


use rule _step as gallery_cases with:
    output:
        "results/gallery/decompose/{family}.csv",
    log:
        "logs/gallery/{family}.log",
    params:
        step=step("yardsticks.trials.ours"),
        snr_db=GALLERY["snr_db"],
        cases=GALLERY["cases"],


use rule _summary as gallery_table with:
    input:
        expand("results/gallery/decompose/{family}.csv", family=GALLERY["families"]),
    output:
        table("gallery", runs=True),
    log:
        "logs/gallery_table.log",
    params:
        step=step("yardsticks.trials.summarise"),


use rule _step as gallery_noise with:
    output:
        table("gallery_noise", runs=True),
    log:
        "logs/gallery_noise.log",
    priority: 1
    params:
        step=step("yardsticks.trials.noise"),
        cases=GALLERY["noise_cases"],


use rule _step as gallery_ensemble with:
    output:
        table("gallery_ensemble", runs=True),
    log:
        "logs/gallery_ensemble.log",
    priority: 1
    params:
        step=step("yardsticks.trials.coverage"),
        families=GALLERY["families"],
        snr_db=GALLERY["snr_db"],
        cases=GALLERY["ensemble_cases"],


use rule _summary as gallery_figure with:
    output:
        figure("gallery_examples", "gallery"),
    log:
        "logs/gallery_figure.log",
    params:
        step=step("yardsticks.figures.gallery"),
        families=GALLERY["families"],


use rule _summary as gallery_peers_table with:
    input:
        scores="results/gallery/scores.csv",
    output:
        table("gallery_peers", runs=True),
    log:
        "logs/gallery_peers_table.log",
    params:
        step=step("yardsticks.standings.with_peers"),
        suite="gallery",
        grids=GALLERY["peers"],


use rule _summary as gallery_peers_figure with:
    input:
        "results/gallery/scores.csv",
    output:
        figure("gallery_peers", "gallery"),
    log:
        "logs/gallery_peers_figure.log",
    params:
        step=step("yardsticks.figures.peers"),


use rule _summary as peers_gallery_table with:
    input:
        scores="results/peers/scores.csv",
    output:
        table("peers_gallery", runs=True),
    log:
        "logs/peers_gallery_table.log",
    params:
        step=step("yardsticks.standings.with_peers"),
        suite="gallery",
        grids=GALLERY["peers"],


use rule _summary as peers_gallery_figure with:
    input:
        "results/peers/scores.csv",
    output:
        figure("peers_gallery", "gallery", "gallery_peers"),
    log:
        "logs/peers_gallery_figure.log",
    params:
        step=step("yardsticks.figures.peers"),


use rule _summary as peers_paper_table with:
    input:
        scores="results/peers/scores.csv",
    output:
        table("peers_paper", runs=True),
    log:
        "logs/peers_paper_table.log",
    params:
        step=step("yardsticks.standings.paper"),
        grids=config["peers"]["paper"],


# These see the truth, so they are no method.
use rule _step as rough_masks with:
    output:
        "results/{study}/masks.csv",
    log:
        "logs/{study}/masks.log",
    params:
        step=step("yardsticks.standings.masks"),
        signals=ROUGH_SIGNALS,
        seeds=lambda wildcards: STUDIES[wildcards.study].seeds("rough", "decompose", config["seed"]),


use rule _summary as rough_table with:
    input:
        scores="results/rough/scores.csv",
        masks="results/rough/masks.csv",
    output:
        table("rough", runs=True),
    log:
        "logs/rough_table.log",
    params:
        step=step("yardsticks.standings.rough"),


use rule _summary as rough_peers_table with:
    input:
        scores="results/rough_peers/scores.csv",
        masks="results/rough_peers/masks.csv",
    output:
        table("rough_peers", runs=True),
    log:
        "logs/rough_peers_table.log",
    params:
        step=step("yardsticks.standings.with_peers"),
        suite="rough",
        grids=ROUGH["peers"],


use rule _summary as rough_figure with:
    output:
        figure("rough_examples", "rough"),
    log:
        "logs/rough_figure.log",
    params:
        step=step("yardsticks.figures.rough"),
        signals=ROUGH_SIGNALS,


use rule _summary as trade_off_figure with:
    input:
        gallery="results/peers/scores.csv",
        rough="results/rough_peers/scores.csv",
    output:
        figure("trade_off", "rough"),
    log:
        "logs/trade_off_figure.log",
    params:
        step=step("yardsticks.figures.trade_off"),


use rule _step as denoising_table with:
    output:
        table("denoising"),
    log:
        "logs/denoising_table.log",
    params:
        **ROUGH["denoising"],
        step=step("yardsticks.denoising.compare"),
