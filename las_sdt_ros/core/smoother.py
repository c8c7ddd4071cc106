"""The Rauch-Tung-Striebel smoother: improves each round of a track with the later ones."""

from collections.abc import Iterator, Sequence

from .linalg import Array, inverse
from .model import transition
from .tracker import Track


def smooth_backwards(tracks: Sequence[Track | None]) -> Iterator[tuple[Array, Array] | None]:
    """The smoothed state and covariance of each round, the last first. None where no track was."""
    later = None
    for track in reversed(tracks):
        if track is None:
            later = None
            yield None
            continue
        state, covariance = track.state, track.covariance
        if later is not None and later.prediction is not None:
            predicted, spread, elapsed = later.prediction
            gain = covariance @ transition(len(state), elapsed).T @ inverse(spread)
            state = state + gain @ (later.state - predicted)
            covariance = covariance + gain @ (later.covariance - spread) @ gain.T
        later = Track(state, covariance, prediction=track.prediction)
        yield state, covariance
