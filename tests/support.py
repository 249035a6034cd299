"""What several test files build their inputs from."""

import dataclasses
import functools
import json
import os
from pathlib import Path

import av
import cv2
import numba
import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from dotrack.core.compiled import PARTS
from dotrack.core.compiler.dispatchers import teach
from dotrack.core.geometry.depth import depth_image
from dotrack.core.geometry.poses import make_pose, mean_distance, unit_rows
from dotrack.core.geometry.render import render
from dotrack.core.tracking.adapt.memory import blank_memory
from dotrack.core.tracking.body import Body as TrackedBody
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.observation import View, ViewChecker
from dotrack.core.tracking.reference import Clock
from dotrack.recordings.simulated import shapes
from dotrack.recordings.simulated.demo import room
from dotrack.recordings.simulated.scene import Body, SimulatedRecording, looking_at, placed
from dotrack.trainers.tracking.settings import TrackingSettings

ROOT = Path(__file__).resolve().parent.parent
REAL_DATA = Path(os.environ.get("DOTRACK_DATA", ROOT.parent / "shared" / "data"))
needs_real_data = pytest.mark.skipif(not REAL_DATA.is_dir(), reason="no real data: set DOTRACK_DATA to its folder")
OLD_SDK_RECORDINGS = [ROOT / "tests/fixtures/realsense" / name for name in ("sdk-2.57.bag", "sdk-2.58.db3")]
OLD_SDK_POSES = np.loadtxt(ROOT / "tests/fixtures/realsense/poses.txt").reshape(-1, 4, 4)


def quick_settings(seed=0):
    """For tests of the trainer's behaviour, and not of its quality."""
    full = TrackingSettings()
    coarse, fine = (dataclasses.replace(stage, sectors=4, examples=400) for stage in (full.coarse, full.fine))
    return dataclasses.replace(full, coarse=coarse, fine=fine, seed=seed)


def error_mm(model, pose, truth):
    return np.inf if pose is None else 1000 * float(mean_distance(pose, truth, model.mesh.vertices))


def knocked(model, pose, degrees, metres, rng):
    """The pose, turned about the object's centre and shifted, both in random directions."""
    axis, direction = unit_rows(rng.normal(size=(2, 3)))
    turn = Rotation.from_rotvec(axis * np.radians(degrees)).as_matrix()
    return pose @ make_pose(turn, model.centre - turn @ model.centre + metres * direction)


def silhouette(model, pose, frame):
    return np.isfinite(render(model.mesh, pose, frame.intrinsics, frame.depth.shape).depth)


def hidden_share(model, pose, frame):
    """Of the silhouette: behind something else, or in its shadow."""
    exact = render(model.mesh, pose, frame.intrinsics, frame.depth.shape).depth
    return np.mean((frame.depth * frame.depth_scale < exact - 0.004)[np.isfinite(exact)])


def play(tracker, recording, numbers=None, with_colour=False):
    """The results by frame number."""
    frames = (recording.read(number, with_colour) for number in numbers or recording.numbers)
    return {frame.number: tracker.track(frame.depth, frame.intrinsics, colour=frame.colour) for frame in frames}


def seen(model, recording, object_ids=(1,)):
    """The first depth image in radii, and then each of those objects' poses in the unit frame."""
    frame = recording.read(0, with_colour=False)
    image = depth_image(frame.depth, frame.depth_scale / model.radius, frame.intrinsics.pinhole)
    return image, *(model.to_unit_pose(recording.reference_pose(0, each)) for each in object_ids)


def estimation_of(model, depth, intrinsics, belief):
    """Of a first frame, with no candidates yet."""
    body, images = TrackedBody.rigid(model.parts), ViewChecker().observe([View(depth, intrinsics)], None, False).images
    return Estimation(model, body, belief, blank_memory(body), Clock().tick(None), images)


def compiled_afresh(function):
    """As `kernel`, with no cache on disk: that would not notice every change in what a test calls."""

    @functools.cache
    def dispatcher():
        teach(PARTS)
        return numba.njit(function)

    return lambda *arguments: dispatcher()(*arguments)


def on_the_table(*bodies, frames=1):
    return SimulatedRecording("Test", [*room(), *bodies], looking_at((0, 0, 0.1), (0, -0.8, 0.5)), frames)


def two_kettles(first=None, frames=1):
    """Object 1 is on the left, or where `first` puts it, and object 2 on the right."""
    first = placed((-0.2, 0, 0), yaw=30) if first is None else first
    return on_the_table(
        Body(shapes.kettle(), first, object_id=1),
        Body(shapes.kettle(), placed((0.2, 0.1, 0), yaw=160), object_id=2),
        frames=frames,
    )


def write_mesh(path, mesh, **options):
    trimesh.Trimesh(mesh.vertices, mesh.triangles, process=False).export(path, **options)
    return path


def write_bop(folder, recording, numbers):
    cameras, truth = {}, {}
    for name in ("depth", "rgb"):
        (folder / name).mkdir(parents=True)
    for number in numbers:
        frame = recording.read(number)
        # In tenths of a millimetre, so that a reader that ignores depth_scale fails.
        write_image(folder / "depth" / f"{number:06d}.png", frame.depth * np.uint16(10))
        write_image(folder / "rgb" / f"{number:06d}.jpg", frame.colour[:, :, ::-1])
        cameras[number] = {"cam_K": frame.intrinsics.matrix.ravel().tolist(), "depth_scale": 0.1}
        truth[number] = [
            {"obj_id": key, "cam_R_m2c": pose[:3, :3].ravel().tolist(), "cam_t_m2c": (1000 * pose[:3, 3]).tolist()}
            for key, pose in recording.reference_poses(number).items()
        ]
    (folder / "scene_camera.json").write_text(json.dumps(cameras))
    (folder / "scene_gt.json").write_text(json.dumps(truth))
    return folder


def write_folder(folder, depths, intrinsics, suffix=".png"):
    (folder / "depth").mkdir(parents=True)
    for index, depth in enumerate(depths):
        (np.save if suffix == ".npy" else write_image)(folder / "depth" / f"{index}{suffix}", depth)
    if intrinsics:
        np.savetxt(folder / "cam_K.txt", intrinsics.matrix)
    return folder


def write_image(path, image):
    path.write_bytes(cv2.imencode(path.suffix, image)[1].tobytes())


def write_video(path, pictures, rate=30, rotation=0):
    """`rotation` is in degrees, counter-clockwise, as a phone states it."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("mpeg4", rate, bit_rate=20_000_000)
        stream.height, stream.width = pictures[0].shape[:2]
        if rotation:
            stream.set_display_rotation(rotation)
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "rgb24")))
        container.mux(stream.encode())
    return path


def read_rows(text):
    return [json.loads(line) for line in text.splitlines()]


def content(document):
    """All that a document holds, in a form that can be compared."""
    return [
        (name, each.model.name, each.object_id, document.rows(name).tobytes())
        for name, each in document.targets.items()
    ]


def degrees_between(pose, other):
    return np.degrees(Rotation.from_matrix(pose[..., :3, :3] @ np.swapaxes(other[..., :3, :3], -1, -2)).magnitude())
