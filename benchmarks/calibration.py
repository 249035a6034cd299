"""Whether `confidence` is the chance of being right, in films of shapes that the verifier has never met.

    calibration.py [FILMS]

The films are drawn as those that the filter learns from, with another seed. It needs scikit-image, and 14 minutes.
"""

import functools
import math
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from real_data import MODELS, print_header, print_row
from scipy.special import expit

import dotrack
from dotrack.models.verifier_file import bundled_verifier
from dotrack.trainers.verifier.films import BOTH, COLOUR, DEPTH, POOR_DEPTH, runs_from_film
from dotrack.trainers.verifier.filter import replay
from dotrack.trainers.verifier.labels import KnownShape
from dotrack.trainers.verifier.shapes import random_shape
from dotrack.trainers.verifier.trainer import VerifierSettings, by_band, known_shape

SEED, SHAPES, FILMS = 1, 30, 200
NAMES = {DEPTH: "Depth", BOTH: "Both", POOR_DEPTH: "Both, with poor depth", COLOUR: "Colour"}


@functools.cache
def shape(index: int) -> KnownShape:
    if not (model_file := MODELS / f"unmet shape {index}.dotrack").exists():
        dotrack.save_model(known_shape(index, VerifierSettings(seed=SEED)).model, model_file)
    return KnownShape(random_shape(index, np.random.default_rng((SEED, index))), dotrack.load_model(model_file))


def outcomes(film: int) -> list[tuple[int, float, float]]:
    """The camera, the confidence and the label of every pose that is reported, and plainly right or wrong."""
    known, verifier = list(map(shape, range(SHAPES))), bundled_verifier()
    return [
        (run.camera, expit(best.log_odds), label)
        for run in runs_from_film(known, verifier, np.random.default_rng((SEED, film)))
        for posterior, labels in replay(run, known, verifier)
        if (best := posterior.best) and not math.isnan(label := labels[id(best.candidate)])
    ]


def main(films: str = str(FILMS)) -> None:
    for index in range(SHAPES):
        shape(index)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        rows = np.array([row for film in pool.map(outcomes, range(int(films))) for row in film])
    print_header("Stated / right (frames)", "Under 0.5", "To 0.9", "To 0.99", "Above")
    for camera, name in NAMES.items():
        bands = by_band(*rows[rows[:, 0] == camera, 1:].T)
        print_row(name, *(f"{stated:.3f} / {right:.3f} ({count})" for count, stated, right in bands))


if __name__ == "__main__":
    main(*sys.argv[1:])
