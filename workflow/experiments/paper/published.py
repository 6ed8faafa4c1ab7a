"""The paper's own figures (arXiv:2204.06108), and why ours differ where they do."""

# Relative error in percent: reconstruction, then each mode.
ERRORS = {
    "discontinuous": {
        "SRMD": (6.4, 11.0, 33.1, 38.4),
        "EMD": (0, 19.7, 109.9, 111.1),
        "EEMD": (172.5, 187.2, 77.4, 93.3),
        "CEEMDAN": (0, 14.2, 101.1, 111.2),
        "EWT": (9, 24.1, 88.3, 119.3),
        "VMD": (0.4, 12, 70.5, 86.7),
    },
    "triharmonic": {
        "SRMD": (1.6, 1.0, 3.2, 13.6),
        "EMD": (14.1, 25.6, 112.5, 148.1),
        "EEMD": (14.3, 25.4, 110.8, 122.2),
        "CEEMDAN": (14.1, 25.8, 111.8, 143.8),
        "EWT": (13.6, 2.5, 59.1, 100.5),
        "VMD": (5.3, 2.3, 12.1, 53.9),
    },
}
TONES, FREQUENCIES = (2, 24, 288), (1.99, 24.03, 288.02)  # Hz: the true ones, and those that it found
NOISE = 14.1  # Percent, in Table 2: the error of EMD's reconstruction, which is the input itself.
PACKETS = (16, 20)  # Hz
MUSIC_SAMPLES = 5107

DISAGREEMENT = 7  # Percentage points.
REASONS = {
    ("discontinuous", "EEMD"): "by how much the trend is counted twice depends on the noise drawn.",
    ("triharmonic", "VMD"): "the paper's figure is from one draw of the noise; on some draws VMD merges the "
    "two slower tones, which raises our mean.",
}
EEMD_NOTE = (
    "EEMD is averaged as in the paper and in PyEMD: each row over only those trials that gave it. That "
    "counts a trend twice, and is no fault of the method. The tables of tuned peers average over all trials."
)
UNKNOWN_REASON = "this differs from the paper's value for a reason not yet known; were the settings changed?"
