import dataclasses
import json

import numpy as np
import pytest
from support import on_the_table, read_rows

import dotrack
from dotrack import InputError
from dotrack.app.problems.samples import SAMPLE_SHAPE_POSE, sample_matches, sample_scene
from dotrack.core.geometry import solids
from dotrack.core.geometry.poses import mean_distance, transform_points
from dotrack.models.shapes import read_shape
from dotrack.recordings.simulated import shapes
from dotrack.recordings.simulated.scene import Body, placed
from dotrack.trainers.registration.settings import PRESETS
from dotrack.trainers.registration.trainer import train_registration_model

KETTLE = shapes.kettle()
RNG = np.random.default_rng(0)
POINTS = KETTLE.sample(600, RNG)[0]
OUTLINE = np.column_stack([np.cos(t := np.linspace(0, 5, 90)) * (3 + t), np.sin(t) * (2 + t)]) + 500


def quick(name, dimensions, share):
    return [dataclasses.replace(route, examples=int(share * route.examples)) for route in PRESETS[name, dimensions]]


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("registration") / "kettle.dotrack"
    dotrack.save_model(train_registration_model(KETTLE, "kettle", quick("default", 3, 0.25), 0), path)
    return path


@pytest.fixture(scope="module")
def model(model_file):
    return dotrack.load_model(model_file)


def error_mm(pose, truth):
    return 1000 * mean_distance(np.array(pose), truth, POINTS)


def test_do_comes_near_and_the_polish_finishes(model):
    rough, fine = (dotrack.register(model, sample_scene(), polish=polish) for polish in (False, True))
    assert error_mm(fine.pose, SAMPLE_SHAPE_POSE) < 1 < error_mm(rough.pose, SAMPLE_SHAPE_POSE) < 20
    assert 0.8 < fine.score < 0.95
    np.testing.assert_allclose(fine.path[[0, -1]], [np.eye(4), fine.pose], atol=1e-12)


def test_a_half_turn_far_away_needs_a_first_pose_or_the_search(model):
    truth = placed((5e6, -3e6, 40), yaw=170, roll=150)
    scene = transform_points(truth, POINTS)
    assert dotrack.register(model, scene).score == 0
    assert error_mm(dotrack.register(model, scene, truth @ placed((0.02, 0, 0), yaw=30)).pose, truth) < 0.5
    assert error_mm(dotrack.register(model, scene, search=True).pose, truth) < 0.5


def test_a_dense_scan_of_one_side_beside_clutter(model, demo):
    frame, truth = demo.read(10), demo.reference_pose(10, 1)
    rows, columns = np.nonzero(frame.depth)
    scan = frame.intrinsics.back_project(columns, rows, frame.depth[rows, columns] / 1000)
    assert error_mm(dotrack.register(model, scan, truth @ placed((0.02, 0.02, 0), yaw=20)).pose, truth) < 3


def scan_of(frame):
    """Organised, with the pixels that were not measured at the origin."""
    return frame.intrinsics.back_project(*np.indices(frame.depth.shape)[::-1], frame.depth / 1000)


def test_the_search_passes_over_a_near_table_and_says_when_nothing_fits(model):
    far_kettle = on_the_table(Body(KETTLE, placed((0.2, 0.35, 0), yaw=70), object_id=1))
    found = dotrack.register(model, scan_of(far_kettle.read(0)), search=True)
    assert error_mm(found.pose, far_kettle.reference_pose(0, 1)) < 3
    assert (found.fits, found.score < 0.05, 0.2 < found.explained < 0.6) == (True, True, True)
    only_a_box = on_the_table(Body(solids.box(0.2, 0.15, 0.15), placed((0, 0, 0))))
    assert not dotrack.register(model, scan_of(only_a_box.read(0)), search=True).fits


def test_points_that_were_not_measured_change_nothing(model):
    marked = np.insert(sample_scene(), [0, 5, 5, 9, 9], [(np.nan, 0, 1), *[(0, 0, 0)] * 4], axis=0)
    clean, other = (dotrack.register(model, scene) for scene in (sample_scene(), marked))
    assert (clean.pose.tolist(), clean.score) == (other.pose.tolist(), other.score)


def test_printed_poses_serve_map_coordinates(run_cli, model_file, tmp_path):
    far = np.array([512_345.678, 5_412_345.678, 300])
    np.savetxt(tmp_path / "scene.xyz", POINTS + far, "%.6f")
    printed = run_cli("register", model_file, tmp_path / "scene.xyz", "--search")[1]
    assert error_mm(np.loadtxt(printed.splitlines()[1:]), placed(far)) < 0.5
    pixels, points, camera = sample_matches()
    np.savetxt(tmp_path / "matches.txt", np.hstack([pixels, points + far]), "%.6f")
    printed = run_cli("pnp", tmp_path / "matches.txt", "--intrinsics", "570,570,319.5,239.5")[1]
    seen = transform_points(np.loadtxt(printed.splitlines()[1:]), points + far)
    np.testing.assert_allclose(
        seen, transform_points(dotrack.solve_pnp(pixels, points, camera).pose, points), atol=2e-3
    )


def test_the_papers_preset_learns_too():
    recipe = quick("paper", 2, 0.2)
    errors = []
    model = train_registration_model(OUTLINE, "spiral", recipe, 0, lambda step: errors.append(step.errors))
    errors = errors[-1]
    assert len(errors) == 30
    assert errors[-1] < 0.7 * errors[0]
    assert np.abs(dotrack.register(model, OUTLINE + 1).pose @ (500, 500, 1) - (501, 501, 1)).max() < 0.1


def test_the_commands_on_a_plane_set(run_cli, tmp_path):
    np.savetxt(tmp_path / "shape.txt", OUTLINE)
    turn = placed((0, 0, 0), yaw=50)[:2, :2]
    scene = (OUTLINE - 500) @ turn.T + 501
    np.savetxt(tmp_path / "scene.csv", scene[10:], delimiter=",")
    np.savetxt(tmp_path / "start.txt", np.eye(3))
    assert run_cli("train", tmp_path / "shape.txt", "--for", "registration", "-o", tmp_path / "a.dotrack")[0] == 0
    words = "--json", "-o", tmp_path / "aligned.xyz", "--init", tmp_path / "start.txt"
    pose = np.array(json.loads(run_cli("register", tmp_path / "a.dotrack", tmp_path / "scene.csv", *words)[1])["pose"])
    np.testing.assert_allclose(OUTLINE @ pose[:2, :2].T + pose[:2, 2], scene, atol=0.02)
    np.testing.assert_allclose(read_shape(tmp_path / "aligned.xyz").points, OUTLINE[10:], atol=0.02)


def test_a_batch_names_its_bad_scenes_and_does_the_rest(run_cli, refusal, model_file, tmp_path):
    scenes = {
        "few.xyz": (POINTS[:3], "too few"),
        "line.xyz": (np.outer(np.arange(50), (1, 2, 3)), "collinear"),
        "nan.xyz": (POINTS * np.nan, "NaN"),
        "flat.xyz": (POINTS[:, :2], "3 coordinates"),
        "good.xyz": (sample_scene(), None),
    }
    for name, (points, _) in scenes.items():
        np.savetxt(tmp_path / name, points)
    code, output, messages = run_cli(
        "register", model_file, *(tmp_path / name for name in scenes), "--json", "-o", tmp_path / "out"
    )
    (row,) = read_rows(output)
    assert (code, [path.name for path in (tmp_path / "out").iterdir()]) == (2, ["good.xyz"])
    assert error_mm(row["pose"], SAMPLE_SHAPE_POSE) < 1
    for line, (name, (_, cause)) in zip(messages.splitlines(), list(scenes.items())[:-1], strict=True):
        assert cause in line.partition(name)[2]
    assert "one of the inputs" in refusal("register", model_file, tmp_path / "good.xyz", "-o", tmp_path)
    assert "a tracking model, and a registration model is needed" in refusal(
        "register", "kettle", tmp_path / "good.xyz"
    )
    assert "a registration model, and a tracking" in refusal("track", "demo", "-m", model_file)


def test_wrong_arguments(model, kettle):
    for call in (lambda: dotrack.register(kettle, POINTS), lambda: dotrack.Tracker(model)):
        with pytest.raises(InputError, match="needs a"):
            call()
    with pytest.raises(InputError, match="collinear"):
        dotrack.train_registration(np.outer(np.arange(50), (1, 2)))
