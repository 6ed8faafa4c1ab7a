"""Every figure and table of the paper (arXiv:2204.06108), with its claim in our words."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from experiments.paper.claims import measures
from experiments.paper.claims.evidence import Evidence


class Item(NamedTuple):
    number: str
    outputs: tuple[str, ...]  # under results/
    claim: str
    checks: Callable[[Evidence], measures.Checks]
    note: str = ""


def _figures(*names: str) -> tuple[str, ...]:
    return tuple(f"figures/{name}.png" for name in names)


ITEMS = (
    Item(
        "Figure 1",
        _figures("discontinuous_srmd"),
        "The discontinuous signal's weights fall into three clusters, and the modes err mainly at the jump.",
        measures.discontinuous_fit,
        "DBSCAN's radius is too short to link the few weights on the steep chirp and at the jump, so those "
        "come as many small clusters. The solver is not the cause, as the second row shows. The paper's "
        "text fixes the number of modes at three and merges the other clusters into them, so we take its "
        "panel to show that merge. Our figure has both panels.",
    ),
    Item(
        "Figure 2",
        _figures("discontinuous_comparison"),
        "SRMD separates the discontinuous signal better than EMD, EEMD, CEEMDAN, EWT and VMD.",
        measures.discontinuous_comparison,
    ),
    Item(
        "Figure 3",
        _figures("intersecting_transforms"),
        "On the intersecting signal the weights follow the true frequencies more sharply than the STFT, the "
        "CWT or their synchrosqueezed forms, and form three clusters.",
        measures.intersecting_weights,
        "The number of clusters changes with the random features; the paper shows one run, and we show the "
        "median one. The paper's STFT has 512 samples and a window of 0.75 s, which it calls 60 samples. "
        "That is a rate of 80 Hz, while its signal has 160 Hz. We keep the durations, so ours has 1024. "
        "Its bins are 0.16 Hz wide in both, which limits how sharp its synchrosqueezed form can be.",
    ),
    Item(
        "Figure 4",
        _figures("music_sampling"),
        "The clip is cut to one sample in 16, evenly or at random, which leaves 5107.",
        measures.music_samples,
    ),
    Item(
        "Figure 5",
        _figures("music_zoom"),
        "Random samples serve well, and catch high notes of the flute that even samples miss.",
        measures.music_sampling,
    ),
    Item(
        "Figure 6",
        (*_figures("music_srmd"), "tables/music.md"),
        "A split of the weights at 480 Hz gives a flute and a guitar that are close to the true ones.",
        measures.music_instruments,
    ),
    Item(
        "Figure 7",
        (*_figures("gravitational_srmd"), "tables/gravitational.md"),
        "The largest 3 % or 5 % of the weights denoise GW150914, and show its merger and ringdown.",
        measures.gravitational_wave,
    ),
    Item(
        "Figure 8",
        _figures("intersecting_clusters"),
        "Before any merge, the intersecting signal comes as three modes.",
        measures.intersecting_clusters,
    ),
    Item(
        "Figure 9",
        _figures("intersecting_srmd"),
        "Merged into two by their norms, the modes have almost no error away from the crossing.",
        measures.intersecting_modes,
        "Where the tracks cross, DBSCAN can join the chirp's first part, or all of it, to the tone.",
    ),
    Item(
        "Figure 10",
        _figures("intersecting_comparison"),
        "The other methods cannot separate the intersecting signal, and SRMD does better.",
        measures.intersecting_comparison,
    ),
    Item(
        "Figure 11",
        (*_figures("triharmonic_srmd"), "tables/triharmonic_frequencies.md"),
        "The clusters of the noisy triharmonic signal lie at its three frequencies: 2, 24 and 288 Hz.",
        measures.triharmonic_frequencies,
    ),
    Item(
        "Figure 12",
        _figures("overlapping_25_srmd"),
        "The overlapping wave packets are shown with 25 % noise. Ours are in the first panel.",
        measures.overlapping_input,
    ),
    Item(
        "Figure 13",
        (*_figures("overlapping_05_comparison"), "tables/overlapping_05.md"),
        "At 5 % noise only SRMD and VMD separate the wave packets, and their results are comparable.",
        measures.overlapping_quiet,
        "The paper shows one run. When a few weights bridge the two packets, DBSCAN makes one cluster of "
        "them and the run fails outright. Such runs raise SRMD's mean far above its median.",
    ),
    Item(
        "Figure 14",
        (*_figures("overlapping_15_comparison"), "tables/overlapping_15.md"),
        "At 15 % noise SRMD still finds the packets and denoises them, while VMD's modes are noisy.",
        partial(measures.overlapping_noisy, case="overlapping_15"),
        "VMD has the paper's one setting here and in Figure 15. The target `peers` tunes it for each case.",
    ),
    Item(
        "Figure 15",
        (*_figures("overlapping_25_comparison"), "tables/overlapping_25.md"),
        "The same is so at 25 % noise.",
        partial(measures.overlapping_noisy, case="overlapping_25"),
        "At this noise the exact solver often leaves a packet fewer than four weights, so `min_samples` is 2 "
        "here, and the paper's 4 at the lower levels.",
    ),
    Item(
        "Figure 16",
        _figures("overlapping_05_srmd", "overlapping_15_srmd", "overlapping_25_srmd"),
        "At each noise level the weights form two clusters, around 16 and 20 Hz.",
        measures.overlapping_clusters,
    ),
    Item(
        "Figure 17",
        _figures("sensitivity_eps"),
        "With a DBSCAN radius of 0.05, 0.06 or 0.15 in place of 0.1, the modes are worse.",
        partial(measures.sensitivity, name="eps"),
    ),
    Item(
        "Figure 18",
        _figures("sensitivity_window"),
        "With a much narrower or wider window, the weights are harder to cluster.",
        partial(measures.sensitivity, name="window"),
        "Our `window` is half of the paper's Δ.",
    ),
    Item(
        "Table 1",
        ("tables/table1.md",),
        "Averaged over 100 runs, each mode of the discontinuous signal has the error given, and the least.",
        measures.table_1,
    ),
    Item(
        "Table 2",
        ("tables/table2.md",),
        "Over 100 runs, each mode of the triharmonic signal has the mean error given, and the least.",
        measures.table_2,
        "Each of our runs draws new noise. The paper's baselines have one error each, and EMD's shows that "
        "their draw had 14.1 % noise, where the mean draw has 13.6 %. The fit leaves a residual of 15 %. "
        "What the noise does not fill, ℓ1 shrinkage takes from the tones, and the weakest loses the largest "
        "share. So quieter noise gives mode 3 a larger error, and draws like the paper's a smaller one. "
        "Mode 1's error is small, and ours is a little above the paper's, which may be the luck of its draw.",
    ),
)
