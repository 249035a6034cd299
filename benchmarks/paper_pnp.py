"""Camera pose beside PoseLib and OpenCV."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from pnp_trials import Trial, opencv_pose, oxford, poselib_pose, synthetic
from sweeps import Sweep, report

import dotrack
from dotrack.core.arrays import Floats
from dotrack.core.pnp.solve import Method

Solver = Callable[[Trial], Floats | None]


def do(method: Method) -> Solver:
    return lambda trial: dotrack.solve_pnp(trial.pixels, trial.points, trial.matrix, method=method).pose


SOLVERS = {
    "DO + RANSAC": do("do+ransac"),
    "DO + direct": do("do+direct"),
    "DO alone": do("do"),
    "PoseLib": poselib_pose,
    "OpenCV USAC": opencv_pose,
}


def sweep(draw: Callable[..., Trial], setting: str, values: Sequence[float], trials: int) -> Sweep:
    measures: dict[str, dict[str, list[float]]] = {
        measure: {name: [] for name in SOLVERS} for measure in ("success", "median degrees", "median ms", "mean ms")
    }
    for value in values:
        rng = np.random.default_rng(7)
        batch = [draw(rng, **{setting: value}) for _ in range(trials)]
        # In turns of 20, so that the machine's changes of pace fall on all alike.
        turns = [
            {name: [_timed(solver, trial) for trial in batch[at : at + 20]] for name, solver in SOLVERS.items()}
            for at in range(0, trials, 20)
        ]
        for name in SOLVERS:
            degrees, ms = np.vstack([turn[name] for turn in turns]).T
            for measure, number in zip(
                measures.values(), (np.mean(degrees < 2), np.median(degrees), np.median(ms), ms.mean()), strict=True
            ):
                measure[name].append(float(number))
    return Sweep(setting, values, measures)


def _timed(solver: Solver, trial: Trial) -> tuple[float, float]:
    began = time.perf_counter()
    pose, seconds = solver(trial), time.perf_counter() - began
    return trial.degrees_off(pose), 1000 * seconds


def run(folder: Path, trials: int) -> None:
    for solver in SOLVERS.values():  # loads the compiled code
        solver(synthetic(np.random.default_rng(0)))
    shares = 0, 0.3, 0.5, 0.7, 0.8, 0.9
    sweeps = [sweep(synthetic, "outliers", shares, 5 * trials), sweep(synthetic, "noise", (0.5, 2, 5, 10), trials)]
    report("Camera pose", [*sweeps, sweep(synthetic, "points", (200, 500, 1000, 2000), trials)], folder)
    report("Oxford", [sweep(oxford, "outliers", shares, 3 * trials)], folder)
