"""The sources of several channels: one order and one name for each, and its strength and phase by channel."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from srmd._display import words
from srmd._display.overview import Overview, SourceView
from srmd._result.channels import ChannelDecomposition

_ABSENT = 0.01  # Of a source's largest share. A channel with less has no phase worth showing.


class Cell(NamedTuple):
    share: float  # of the channel's energy
    # from 0 to 1: the amplitude beside the source's largest, each in its channel's deviations
    strength: float
    amplitude: float
    degrees: float | None
    delay: str


class JointOverview:
    """`views` has each real channel's Overview; `cells` has a row per source and a column per channel."""

    def __init__(self, result: ChannelDecomposition) -> None:
        self.result, labels = result, result._parts[0]._facts["source"]
        groups = [np.flatnonzero(labels == label)[::-1] for label in np.unique(labels)]
        groups.sort(key=lambda rows: -result._shares[rows].sum())
        views = [Overview(part, groups) for part in result._parts]
        self.sources = [self._named([view.sources[k] for view in views]) for k in range(len(groups))]
        for view in views:
            view.sources = [
                replace(own, name=joint.name) for own, joint in zip(view.sources, self.sources, strict=True)
            ]
        self.views, self.cells = views, [self._cells(source) for source in self.sources]
        self.headline = (
            f"{words.counted(len(groups), 'source')} in {words.counted(len(result.names), 'channel')}."
        )

    def table(self) -> pd.DataFrame:
        rows = []
        for source, cells in zip(self.sources, self.cells, strict=True):
            order = sorted(range(len(cells)), key=lambda c: -cells[c].strength)
            strong = ", ".join(self.result.names[c] for c in order[:4] if cells[c].strength > 0.5)
            rows.append((source.number, source.name, words.percent(source.share), strong, source.modes))
        return pd.DataFrame(rows, columns=["Source", "What it is", "Share", "Strongest in", "Modes"])

    def _named(self, by_channel: list[SourceView]) -> SourceView:
        source = max(by_channel, key=lambda each: each.share)
        turning = ", turning backward" * bool(self.result.frequencies[source.rows[0]] < 0)
        return replace(
            source, name=source.name + turning, share=self.result._shares[source.rows].sum(axis=0).mean()
        )

    def _cells(self, source: SourceView) -> list[Cell]:
        """The phase and the delay are those of its strongest mode."""
        result, seconds = self.result, self.result._parts[0]._samples.seconds
        shares, main = (
            result._shares[source.rows].sum(axis=0),
            source.rows[np.argmax(result._shares[source.rows].sum(axis=1))],
        )
        sizes = np.linalg.norm(result.shapes[source.rows], axis=0)
        cells = []
        for share, size, shape, delay in zip(
            shares, sizes, result.shapes[main], result.delays[main], strict=True
        ):
            has_phase = source.kind != "trend" and share > _ABSENT * shares.max()
            late = f"{delay * seconds:+.3g} s" if seconds else f"{delay:+.3g}"
            degrees = float(np.degrees(np.angle(shape))) if has_phase else None
            cells.append(
                Cell(share, np.sqrt(share / (shares.max() or 1.0)), size, degrees, late * bool(delay))
            )
        return cells
