"""The kinds of component. None imports another; to add one, list it here. Every model also has a trend."""

from srmd._auto.kinds.bursts.proposals import BURSTS
from srmd._auto.kinds.lines.proposals import LINES
from srmd._auto.kinds.strays import STRAYS
from srmd._auto.kinds.tracks.proposals import TRACKS
from srmd._auto.kinds.trains.proposals import TRAINS

KINDS = (TRACKS, LINES, TRAINS, BURSTS, STRAYS)
