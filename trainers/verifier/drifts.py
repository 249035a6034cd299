"""Where tracks end up after many frames. One that has drifted has learned its colours there, and fits them well."""

import itertools
from collections.abc import Sequence

import numpy as np

from dotrack.core.geometry.poses import scaled_poses
from dotrack.core.tracking.model import Shared
from dotrack.trainers.verifier.examples import DETECTION, TRACKING, Examples
from dotrack.trainers.verifier.films import BOTH, COLOUR, POOR_DEPTH, Film
from dotrack.trainers.verifier.labels import WRONG, KnownShape
from dotrack.trainers.verifier.shapes import Rng


def examples_from_film(known: Sequence[KnownShape], shared: Shared, rng: Rng) -> list[Examples]:
    """The followed poses teach the tracking score. The wrong ones teach the detection score too, to prove nothing."""
    film, examples = Film(known, shared, rng), []
    for subject, camera in itertools.product(film.subjects, (BOTH, POOR_DEPTH, COLOUR)):
        shape, radius, _ = film.shots[0].things[subject.number]
        truths, rows = film.truths(subject, camera, tells_paints=False), []
        model = subject.known.model_at(radius, shared)
        for shot, estimation in film.play(model, film.first_belief(subject), camera, searches=False):
            if (best := estimation.posterior.best) and (cues := best.candidate.cues) is not None:
                label = truths[shot].label(pose := scaled_poses(best.candidate.pose, 1 / radius))
                outputs = (TRACKING, DETECTION)[: 1 + (label == WRONG)]
                rows += [(cues.ravel(), pose, label, 0, output, shape, -1) for output in outputs]
        examples += [Examples._make(map(np.array, zip(*rows, strict=True)))] if rows else []
    return examples
