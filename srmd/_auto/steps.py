"""Every initialisation and every move of the search, in the order in which they are tried.

To switch one off, take it out of its table. The target `ablation` does so, and shows what each is for.
"""

from functools import partial

from srmd._auto import moves
from srmd._auto.kinds import outliers, trend
from srmd._auto.kinds.bursts import proposals as bursts
from srmd._auto.kinds.lines import additions, quick, revisions
from srmd._auto.kinds.lines import proposals as lines
from srmd._auto.kinds.tracks import initialisations as track_starts
from srmd._auto.kinds.tracks import proposals as tracks
from srmd._auto.kinds.trains import proposals as trains
from srmd._auto.proposal import Initialisation, Move, Stage

BURSTS, LINES, OUTLIERS, TRACKS, TRAINS = bursts.KIND, lines.KIND, outliers.KIND, tracks.KIND, trains.KIND

INITIALISATIONS = {
    "tracks by pursuit": Initialisation(track_starts.by_pursuit, TRACKS),
    "decays by matrix pencil": Initialisation(lines.by_matrix_pencil, LINES),
    "waves by pitch tracking": Initialisation(track_starts.by_pitch, TRACKS),
    "lines by prewhitening": Initialisation(lines.by_prewhitening, LINES),
    "tracks along ridges": Initialisation(track_starts.along_ridges, TRACKS),
    # About 10 and 5 dB on 1000 samples.
    "tracks annealed lightly": Initialisation(partial(track_starts.annealed, 3e-4), TRACKS),
    "tracks annealed heavily": Initialisation(partial(track_starts.annealed, 1e-3), TRACKS),
    "tracks from other features": Initialisation(track_starts.from_other_features, TRACKS, repeats=3),
}

MOVES = {
    "quick lines": Move(quick.few, LINES, Stage.QUICK),
    "quick whole periods": Move(quick.locking, LINES, Stage.QUICK),
    "check noise": Move(moves.noise_if_coloured, None, Stage.CHECK),
    "check trend": Move(trend.other_trends_if_bent, None, Stage.CHECK),
    "check tracks": Move(tracks.if_modulated, TRACKS, Stage.CHECK),
    "check lines": Move(lines.if_incomplete, LINES, Stage.CHECK),
    "large jumps": Move(trend.plain_jumps, None, Stage.BASE),
    "strongest tracks": Move(partial(tracks.strongest, True), TRACKS, Stage.PULSES),
    "expected outliers": Move(outliers.if_expected, OUTLIERS, Stage.PULSES),
    "strongest train": Move(trains.strongest, TRAINS, Stage.PULSES),
    "strongest tracks, long record": Move(partial(tracks.strongest, False), TRACKS, Stage.RIVALS),
    "refit noise": Move(moves.refitted_noise, None, Stage.BETWEEN, is_cheap=True),
    "change trend": Move(trend.other_trends, None, Stage.DESCENT),
    "refit components": Move(moves.refits, None, Stage.DESCENT),
    "remove components": Move(moves.plain_removals, None, Stage.DESCENT, is_cheap=True),
    "refine tracks": Move(tracks.refined, TRACKS, Stage.DESCENT),
    "join into a track": Move(tracks.joined, TRACKS, Stage.DESCENT, repeats=3),
    "continue a track": Move(tracks.continued, TRACKS, Stage.DESCENT),
    "convert to lines": Move(lines.converted, LINES, Stage.DESCENT),
    "add waves": Move(additions.new_waves, LINES, Stage.DESCENT, repeats=3),
    "revise lines": Move(revisions.revised, LINES, Stage.DESCENT, repeats=2),
    "add lines": Move(additions.added, LINES, Stage.DESCENT, repeats=10),
    "simplify a train": Move(trains.with_one_shape, TRAINS, Stage.DESCENT),
    "add a train": Move(trains.added, TRAINS, Stage.DESCENT),
    "gather bursts": Move(bursts.gathered, BURSTS),
    "choose outliers": Move(outliers.chosen, OUTLIERS, repeats=8),
    "assign to noise": Move(moves.removals, None, Stage.DESCENT | Stage.FINISH, is_cheap=True),
    "band variance envelopes": Move(moves.band_envelopes, None, Stage.COMPARE | Stage.FINISH),
    "cyclostationary noise": Move(moves.cyclostationary_noise, None, Stage.FINISH),
    "all variance envelopes": Move(moves.all_envelopes, None, Stage.COMPARE | Stage.FINISH),
    "remove slow noise": Move(moves.without_slow_noise, None, Stage.FINISH),
}
