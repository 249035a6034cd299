import numpy as np
import pytest
from support import compiled_afresh, error_mm, knocked

from dotrack import InputError, Intrinsics, State, Tracker, load_model
from dotrack.core.compiled import dispatcher_of
from dotrack.core.geometry.depth import depth_image
from dotrack.core.geometry.poses import make_pose, separation
from dotrack.core.geometry.rigid import IDENTITY
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.evaluate import _evaluate, evaluate_in_radii
from dotrack.core.tracking.refine.feature import measure_feature
from dotrack.core.tracking.refine.refinement import COARSE


@pytest.fixture(scope="module")
def frame(demo):
    return demo.read(0)


@pytest.fixture(scope="module")
def truth(demo):
    return demo.reference_pose(0, 1)


@pytest.mark.parametrize(("name", "object_id"), [("kettle", 1), ("hat", 2)])
def test_do_succeeds_where_the_solver_alone_fails(demo, name, object_id):
    model, rng = load_model(name), np.random.default_rng(0)
    # With maps of zeros DO stands still, and everything else runs as it always does.
    stilled = {stage: getattr(model.parts, stage) for stage in ("coarse", "fine")}
    stilled = {key: stage._replace(maps=np.zeros_like(stage.maps)) for key, stage in stilled.items()}
    variants = {"DO": model.parts, "solver alone": model.parts._replace(**stilled)}
    successes = dict.fromkeys(variants, 0)
    for number in range(0, 90, 9):
        frame, truth = demo.read(number), demo.reference_pose(number, object_id)
        image = depth_image(frame.depth, frame.depth_scale / model.radius, frame.intrinsics.pinhole)
        for _ in range(10):
            start = knocked(model, truth, 30, 0.05, rng)
            for variant, parts in variants.items():
                found = evaluate_in_radii(Body.rigid(parts), image, model.to_unit_pose(start)[None], COARSE)
                successes[variant] += separation(found.poses[0], model.to_unit_pose(truth)) * model.radius < 0.01
    assert successes["DO"] >= 85
    assert successes["solver alone"] <= 25


def test_the_feature_is_the_weight_in_front_of_and_behind_each_anchor(kettle):
    stage = kettle.parts.fine
    points = np.random.default_rng(0).uniform(-1, 1, (3, 40)).astype(np.float32)
    feature = np.zeros(stage.maps.shape[-1], np.float32)
    compiled_afresh(measure_feature)(stage, points, 40, IDENTITY, feature)
    offsets = points.T - stage.anchors[:, None, :3]
    weights = np.clip(1 - np.sum(offsets**2, axis=2) / stage.reach**2, 0, None) ** 4
    in_front = np.sum(offsets * stage.anchors[:, None, 3:], axis=2) > 0
    sums = np.column_stack([np.sum(weights * in_front, axis=1), np.sum(weights * ~in_front, axis=1)]).ravel()
    np.testing.assert_allclose(feature[:-1], np.sqrt(sums) * 2 * stage.half_span / stage.grid / stage.reach, atol=1e-4)


@pytest.mark.parametrize(
    ("convert", "scale"),
    [
        (lambda mm: mm, None),
        (lambda mm: mm * np.uint16(5), 0.0002),
        (lambda mm: mm.astype(np.float32) / 1000, None),
        (lambda mm: np.where(mm > 0, mm / 1000, np.nan), None),
        (lambda mm: np.where(mm > 0, mm, np.inf), 0.001),
        (lambda mm: np.where(mm > 0, mm.astype(np.int32), -1), None),
        (lambda mm: mm.astype(">u2"), None),
        (np.asfortranarray, None),
        (lambda mm: mm[:, :, None], None),
        (lambda mm: np.frombuffer(mm.tobytes(), np.uint16).reshape(mm.shape), None),
    ],
)
def test_any_depth_array_gives_the_same_pose(kettle, frame, truth, convert, scale):
    expected = Tracker(kettle, truth).track(frame.depth, frame.intrinsics).pose
    result = Tracker(kettle, truth).track(convert(frame.depth), frame.intrinsics.matrix, scale)
    assert error_mm(kettle, result.pose, expected) < 0.1
    assert error_mm(kettle, result.pose, truth) < 2
    assert len(dispatcher_of(_evaluate).signatures) == 1, "each new signature makes the user wait for the compiler"


def test_unequal_focal_lengths_and_another_image_size(kettle, frame, truth):
    camera = frame.intrinsics
    halved = Intrinsics(camera.fx / 2, camera.fy, camera.cx / 2, camera.cy)
    start = knocked(kettle, truth, 10, 0.02, np.random.default_rng(0))
    assert error_mm(kettle, Tracker(kettle, start).track(frame.depth[:, ::2], halved).pose, truth) < 3


@pytest.mark.parametrize("value", [0, np.nan, np.inf, -np.inf, -1, 1e-30, 1e29, 3e38])
def test_a_useless_frame_does_not_poison_the_pose(kettle, frame, truth, value):
    tracker = Tracker(kettle, truth)
    for _ in range(3):
        result = tracker.track(np.full(frame.depth.shape, value, np.float32), frame.intrinsics)
        assert result.state is not State.TRACKING
        assert result.score == 0
        assert result.pose is None or error_mm(kettle, result.pose, truth) < 1
    result = tracker.track(frame.depth, frame.intrinsics)
    assert result.state is State.TRACKING
    assert error_mm(kettle, result.pose, truth) < 2


@pytest.mark.parametrize("position", [(0, 0, 0.001), (5, 0, 0.5), (0, 9, 0.001), (0, 0, 25)])
def test_poses_at_the_edge_of_reason_give_finite_results(kettle, position):
    noise = np.random.default_rng(0).integers(0, 3000, (48, 64)).astype(np.uint16)
    result = Tracker(kettle, make_pose(np.eye(3), position)).track(noise, Intrinsics(60, 60, 32, 24))
    assert result.state is not State.TRACKING
    assert np.isfinite(result.score)
    assert result.pose is None or np.isfinite(result.pose).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"depth": np.zeros((9, 9), np.uint8)}, "8-bit"),
        ({"depth": np.full((9, 9, 3), (1, 2, 3), np.uint16)}, "one channel"),
        ({"depth": np.zeros((0, 0))}, "one channel"),
        ({"depth": None}, "array of numbers"),
        ({"depth_scale": 0}, "depth scale"),
        ({"intrinsics": np.eye(4)}, "3x3"),
        ({"intrinsics": np.diag([0, 0, 1])}, "focal"),
    ],
)
def test_bad_frames_are_refused(kettle, frame, truth, change, cause):
    with pytest.raises(InputError, match=cause):
        Tracker(kettle, truth).track(**{"depth": frame.depth, "intrinsics": frame.intrinsics, **change})


@pytest.mark.parametrize(("z", "cause"), [(-0.6, "behind the camera"), (600, "in metres")])
def test_impossible_first_poses_are_refused(kettle, z, cause):
    with pytest.raises(InputError, match=cause):
        Tracker(kettle, make_pose(np.eye(3), (0, 0, z)))
