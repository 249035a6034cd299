import dataclasses
import json

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import REAL_DATA, needs_real_data, read_rows, write_image

import dotrack
from dotrack import Intrinsics, Lens
from dotrack.app.problems.samples import SAMPLE_CAMERA_POSE, sample_matches
from dotrack.core.geometry.poses import transform_points
from dotrack.recordings.simulated.scene import placed
from dotrack.trainers.pnp.trainer import PRESETS, train_pnp_model

CAMERA = Intrinsics(800, 790, 320, 240)


def degrees_between(pose, truth):
    return np.degrees(Rotation.from_matrix(np.array(pose)[:3, :3] @ truth[:3, :3].T).magnitude())


def scene(rng, wrong_share, sides=(1, 1, 1), lens=None, count=400):
    points = rng.uniform(-1, 1, (count, 3)) * sides @ Rotation.random(rng=rng).as_matrix() + 1000
    truth = placed((0, 0, 0), *rng.uniform(-180, 180, 3))
    if sides[2] == 0:  # a plane that is seen edge on has no pose
        normal = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][2]
        truth[:3, :3] = Rotation.align_vectors([(rng.uniform(0.3, 1), 0.3, 1)], [normal])[0].as_matrix()
    truth[:3, 3] = (0.2, -0.1, 6) - truth[:3, :3] @ np.full(3, 1000)
    pixels = (lens or Lens(CAMERA)).project(transform_points(truth, points)) + rng.normal(0, 1, (count, 2))
    wrong = round(wrong_share * count)
    pixels[:wrong] = rng.uniform((0, 0), (640, 480), (wrong, 2))
    return pixels, points, truth


@pytest.mark.parametrize("sides", [(1, 1, 1), (1, 1, 0)], ids=["solid", "planar"])
@pytest.mark.parametrize("wrong_share", [0, 0.5, 0.9])
def test_the_pose_and_its_inliers_are_right_and_do_does_the_work(sides, wrong_share):
    rng, fallbacks = np.random.default_rng(0), 0
    for _ in range(20):
        pixels, points, truth = scene(rng, wrong_share, sides)
        found = dotrack.solve_pnp(pixels, points, CAMERA)
        assert degrees_between(found.pose, truth) < 2
        assert np.abs(transform_points(found.pose, points) - transform_points(truth, points)).max() < 0.1
        assert len(set(found.inliers) ^ set(range(round(400 * wrong_share), 400))) <= 3
        fallbacks += found.fell_back
    assert fallbacks <= 4 * (wrong_share > 0.5)


@pytest.mark.parametrize(("method", "limit"), [("do", 10), ("do+direct", 1)])
def test_the_other_methods(method, limit):
    pixels, points, lens = sample_matches(0.3)
    assert degrees_between(dotrack.solve_pnp(pixels, points, lens, method=method).pose, SAMPLE_CAMERA_POSE) < limit


@pytest.mark.parametrize(
    "lens", [Lens(CAMERA, (-2, 0.2, 0.01, 0, 0), skew=9), Lens(CAMERA, (1.5, 0, 0, 0), fisheye=True)]
)
def test_lens_distortion_is_undone(lens):
    pixels, points, truth = scene(np.random.default_rng(1), 0.3, lens=lens)
    with_lens, without = (dotrack.solve_pnp(pixels, points, each, threshold=3) for each in (lens, CAMERA))
    assert degrees_between(with_lens.pose, truth) < 0.3
    assert len(with_lens.inliers) > max(260, len(without.inliers))


@pytest.mark.parametrize("count", [4, 6, 12])
def test_a_few_clean_matches_are_enough(count):
    pixels, points, truth = scene(np.random.default_rng(2), 0, count=count)
    assert degrees_between(dotrack.solve_pnp(pixels, points, CAMERA).pose, truth) < 3


@pytest.mark.parametrize("count", [8, 40, 400])
@pytest.mark.parametrize("kind", ["uniform", "swapped", "repeated"])
def test_matches_that_are_all_wrong_give_no_pose(count, kind):
    rng = np.random.default_rng(count)
    pixels, points, _ = scene(rng, kind != "swapped", count=count)
    pixels, repeats = np.roll(pixels, 1, axis=0), 3 if kind == "repeated" else 1
    for method in ("do", "do+direct", "do+ransac"):
        found = dotrack.solve_pnp(pixels.repeat(repeats, 0), points.repeat(repeats, 0), CAMERA, method=method)
        assert (found.pose, len(found.inliers)) == (None, 0)


@pytest.mark.parametrize("preset", PRESETS)
def test_training_lowers_the_error_and_the_model_survives_saving(preset, tmp_path):
    errors, settings = [], dataclasses.replace(PRESETS[preset], examples=2500, maps=8)
    dotrack.save_model(train_pnp_model(settings, 0, lambda step: errors.append(step.errors)), tmp_path / "a.dotrack")
    errors = errors[-1]
    assert errors[-1] < 0.8 * errors[0]
    found = dotrack.solve_pnp(*sample_matches(0.2), model=dotrack.load_model(tmp_path / "a.dotrack"))
    assert degrees_between(found.pose, SAMPLE_CAMERA_POSE) < 1


def test_the_command_on_a_batch(run_cli, tmp_path):
    pixels, points, lens = sample_matches()
    rows = np.hstack([pixels, points])
    files = {
        "few.txt": (rows[:3], "too few"),
        "line.txt": (rows * (1, 1, 1, 0, 0), "collinear"),
        "nan.txt": (np.vstack([rows[:3], [np.nan] * 5]), "3 besides 1 that are NaN"),
        "short.txt": (rows[:, :4], "five numbers"),
        "good.txt": (rows, None),
    }
    for name, (table, _) in files.items():
        np.savetxt(tmp_path / name, table, header="u v X Y Z")
    np.savetxt(tmp_path / "K.txt", lens.intrinsics.matrix)
    code, output, messages = run_cli(
        "pnp", *(tmp_path / name for name in files), "--intrinsics", tmp_path / "K.txt", "--json"
    )
    (row,) = read_rows(output)
    assert code == 2
    assert degrees_between(row["pose"], SAMPLE_CAMERA_POSE) < 0.5
    for line, (name, (_, cause)) in zip(messages.splitlines(), list(files.items())[:-1], strict=True):
        assert cause in line.partition(name)[2]


def test_a_photograph_is_placed_by_an_rgbd_frame(run_cli, tmp_path):
    """A textured wall at 2 m, photographed again after a turn and a step."""
    texture = cv2.resize(
        np.random.default_rng(0).integers(0, 256, (60, 80, 3), np.uint8), (640, 480), interpolation=cv2.INTER_CUBIC
    )
    for name, image in (("rgb", texture), ("depth", np.full((480, 640), 2000, np.uint16))):
        (tmp_path / name).mkdir()
        write_image(tmp_path / name / "0.png", image)
    np.savetxt(tmp_path / "cam_K.txt", CAMERA.matrix)
    truth = placed((-0.4, 0.05, 0.2), yaw=25, pitch=12)
    warp = CAMERA.matrix @ (truth[:3, :3] + np.outer(truth[:3, 3], (0, 0, 0.5))) @ np.linalg.inv(CAMERA.matrix)
    write_image(tmp_path / "photo.jpg", cv2.warpPerspective(texture, warp, (640, 480)))
    write_image(tmp_path / "blank.png", 0 * texture)
    code, output, _ = run_cli("pnp", tmp_path / "photo.jpg", tmp_path / "blank.png", "--reference", tmp_path, "--json")
    found, blank = read_rows(output)
    assert (code, blank["pose"]) == (0, None)
    np.testing.assert_allclose(found["pose"], truth, atol=0.01)


@needs_real_data
def test_real_matches_with_two_true_poses(run_cli):
    folder = REAL_DATA / "pnp" / "tless"
    row = json.loads(run_cli("pnp", folder / "tless.txt", "--intrinsics", folder / "tless_intrinsics.txt", "--json")[1])
    truths = np.loadtxt(folder / "tless_poses.txt", skiprows=1).reshape(2, 3, 4)
    nearest = min(truths, key=lambda truth: degrees_between(row["pose"], truth))
    assert degrees_between(row["pose"], nearest) < 2
    assert np.linalg.norm(np.array(row["pose"])[:3, 3] - nearest[:, 3]) < 15
