"""The envelopes of a signal in bands of several widths, as a kurtogram or an envelope spectrum has them."""

from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from srmd._base import dsp, fourier
from srmd._base.compiled import Array

_TAPERED = 0.3  # Of a band. Sharper edges would ring, and each ring pass for an event.


class FilterBank:
    """For evenly spaced `values` (m,), which it pads to `size`. Each depth halves the width of the bands."""

    def __init__(self, values: Array) -> None:
        self.size = fft.next_fast_len(values.size)
        self.spectrum = fourier.spectrum(values, self.size)

    def bands(self, depth: int) -> Array:
        """The tapered spectra (n, k) of the bands at that depth, each of which overlaps the next by half."""
        count = self.spectrum.size >> depth
        return sliding_window_view(self.spectrum, count)[:: count // 2] * dsp.tukey(count, _TAPERED)


def squared_envelopes(bands: Array, length: int = 0) -> Array:
    """Of the `bands` (n, k), at so many even times over the bank's size; by default at about k."""
    return fourier.power(fourier.of_rows(fft.ifft, bands, length or fft.next_fast_len(bands.shape[1])))
