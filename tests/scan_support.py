"""Small simulated scans, and how far a scan is from the truth."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from support import write_bop

import dotrack
from dotrack.core.geometry import solids
from dotrack.core.geometry.poses import transform_points
from dotrack.recordings.simulated import scans, trials
from dotrack.recordings.simulated.sensor import Sensor
from dotrack.scanning import add_frame

pytest.importorskip("open3d")

SMALL = Sensor(dotrack.Intrinsics(400, 400, 159.5, 119.5), 320, 240)
TOY = trials.toy().rescaled(2.5)
BOX = solids.box(0.14, 0.09, 0.06)
PLAIN, PRINTED = 0, 2
"""Seeds."""


def turntable_folder(parent):
    recording = scans.on_turntable(TOY, PRINTED, SMALL, frames=50)
    return write_bop(parent / "000001", recording, recording.numbers)


def scanned(frames, pixel=None):
    """The scanner, and its status after each frame."""
    scanner = dotrack.Scanner(pixel)
    return scanner, [add_frame(scanner, frame) for frame in frames]


def in_true_frame(scan, recording):
    """Its vertices, placed by the first frame alone."""
    first = min(scan.poses)
    return transform_points(np.linalg.solve(recording.reference_pose(first, 1), scan.poses[first]), scan.mesh.vertices)


def gaps_mm(scan, recording, truth):
    tree = KDTree(truth.sample(200_000, np.random.default_rng(0))[0])
    return 1000 * tree.query(in_true_frame(scan, recording))[0]
