import functools

import numpy as np
import pytest
from scipy.special import expit
from support import knocked

import dotrack
from dotrack.core.geometry import solids
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import depth_image
from dotrack.core.geometry.poses import seen_from, unit_rows
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.evaluate import DETECTION, TRACKING, evaluate_in_radii
from dotrack.core.tracking.model import Layer
from dotrack.core.tracking.refine.refinement import SOLVE
from dotrack.core.tracking.score.judgement import CASES, HELD, Inputs, judge
from dotrack.core.tracking.terms.cues import DEPTH_ROWS
from dotrack.models.verifier_file import BUNDLED_VERIFIER, bundled_verifier, read_verifier, save_verifier
from dotrack.trainers.verifier import clips, network, scenes, sensors, stereo, trainer, versions
from dotrack.trainers.verifier.filter import loss
from dotrack.trainers.verifier.shapes import FAMILIES, random_shape


@pytest.fixture(scope="module")
def verdicts(kettle, demo):
    """Each with its cues, and how far it is from the true pose, in radii."""
    body, rng, rows = Body.rigid(kettle.parts), np.random.default_rng(0), []
    for number in range(0, 90, 15):
        frame, truth = demo.read(number), demo.reference_pose(number, 1)
        image = depth_image(frame.depth, frame.depth_scale / kettle.radius, frame.intrinsics.pinhole)
        for degrees, metres in [(2, 0.002), (90, 0.01), (180, 0.02), (30, 0.08)]:
            start = kettle.to_unit_pose(knocked(kettle, truth, degrees, metres, rng))
            (pose,), (verdict,), ((cues,),) = evaluate_in_radii(body, image, start[None], SOLVE)
            rows.append((verdict, cues[:DEPTH_ROWS].ravel(), np.abs(pose - kettle.to_unit_pose(truth)).max()))
    return rows


def test_the_kernel_computes_the_network_that_the_trainer_fits(verdicts):
    expected = network.log_odds(bundled_verifier().depth_network, np.array([cues for _, cues, _ in verdicts]))
    np.testing.assert_allclose([(each[DETECTION], each[TRACKING]) for each, *_ in verdicts], expected, atol=1e-3)


def test_the_bundled_verifier_knows_a_shape_and_a_sensor_that_it_has_not_met(verdicts):
    right = [each[DETECTION] for each, _, error in verdicts if error < 0.1]
    wrong = [each[DETECTION] for each, _, error in verdicts if error > 0.4]
    assert min(len(right), len(wrong)) >= 6
    assert max(wrong) < 0 < 2 < min(right)


def test_the_gradients_are_those_of_the_loss():
    rng = np.random.default_rng(0)
    layers = [Layer(rng.normal(size=shape), rng.normal(size=shape[0])) for shape in ((4, 3), (4, 4), (2, 4))]
    # The fourth row is the better of the second.
    cues, labels, outputs, paired = rng.normal(size=(4, 3)), np.array([1, 0, 0]), np.array([1, 0, 1, 0]), np.array([1])

    def loss():
        first, second, third, better = network._activations(layers, cues)[-1][range(4), outputs]
        return -np.mean(np.log(expit([first, better - second, -third])))

    *values, predicted = network._activations(layers, cues)
    gradients = network._gradients(layers, values, network._errors(predicted, labels, outputs, paired))
    for array, gradient in zip((array for layer in layers for array in layer), gradients, strict=True):
        before, change = loss(), 1e-7 * rng.normal(size=array.shape)
        array += change
        assert loss() - before == pytest.approx(np.vdot(gradient, change), rel=1e-3)


@pytest.mark.parametrize("family", range(len(FAMILIES)))
def test_shapes_have_a_radius_of_one_about_the_origin(family):
    mesh = random_shape(family, np.random.default_rng(family))
    assert mesh.radius == pytest.approx(1)
    np.testing.assert_allclose(mesh.centre, 0, atol=1e-6)


def test_one_command_makes_a_verifier(run_cli, tmp_path, monkeypatch, verdicts):
    tiny = {
        "shapes": 3,
        "held_out": 1,
        "rounds": (20, 10),
        "clips": (8, 8, 2),
        "stills": 12,
        "films": (2, 1),
        "sectors": (2, 2),
        "examples": 200,
    }
    monkeypatch.setattr(trainer, "VerifierSettings", functools.partial(trainer.VerifierSettings, **tiny))
    assert run_cli("train", "--for", "verifier", "-o", tmp_path / "new.dotrack")[0] == 0
    _, cues, errors = map(np.array, zip(*((None, *row[1:]) for row in verdicts), strict=True))
    followed = network.log_odds(read_verifier(tmp_path / "new.dotrack").depth_network, cues)[:, 1]
    assert followed[errors < 0.1].min() > np.median(followed[errors > 0.4])


def test_a_verifier_is_not_taken_for_an_objects_model():
    with pytest.raises(dotrack.InputError, match="this is a verifier"):
        dotrack.load_model(BUNDLED_VERIFIER)


def _box_on_a_table(elevation):
    """10 cm wide, and half a metre away."""
    camera, view = Intrinsics(600, 600, 319.5, 239.5), seen_from(unit_rows(np.array([[1.0, 0, elevation]])), 0.5)[0]
    meshes = [solids.box(0.1, 0.1, 0.1), solids.shifted(solids.box(0.7, 0.7, 0.01), (0, 0, -0.01))]
    return scenes.photograph(scenes.World(meshes, [scenes.Thing(0, 0.09, np.eye(4))], camera, view, 0))


def test_stereo_smears_a_skirt_on_a_table_seen_along_its_top_and_not_on_one_seen_from_above():
    def skirt(scene):
        """How many of the table's pixels are a centimetre off, for a typical sensor."""
        depth, on_table = np.minimum(scene.depth, np.float32(6)), scene.owner == 1
        guesses = [sensors._guessed_where_blank(scene, depth, 1.0, np.random.default_rng(seed))[0] for seed in range(9)]
        return np.median([np.sum(np.abs(guess - depth)[on_table] > 0.01) for guess in guesses])

    assert skirt(_box_on_a_table(0.2)) > 1000 > 100 > skirt(_box_on_a_table(8))


@pytest.mark.parametrize("is_empty", [False, True])
def test_every_sensor_gives_a_depth_image_even_of_nothing(is_empty, monkeypatch):
    monkeypatch.setattr(sensors, "_FILLS_HOLES", 0.5)
    scene = _box_on_a_table(0.5)
    scene = scene._replace(depth=scene.depth + (np.inf if is_empty else 0))
    for seed in range(8):
        depth = sensors.measure(scene, np.random.default_rng(seed))
        on_box = depth[(scene.owner == 0) & (depth > 0)]
        assert (
            not depth.any()
            if is_empty
            else abs(np.median(on_box) - 1000 * np.median(scene.depth[scene.owner == 0])) < 15
        )


def test_the_stereo_matcher_measures_a_patterned_scene():
    scene, rng = _box_on_a_table(0.5), np.random.default_rng(0)
    pattern = np.kron(rng.integers(256, size=(120, 160, 3)), np.ones((4, 4, 1))).astype(np.uint8)
    depth, on_box = stereo.measure_by_stereo(scene, pattern, rng) / 1000, scene.owner == 0
    assert np.median(np.abs(depth - scene.depth)[on_box]) < 0.01


def test_the_filters_kernel_computes_what_its_trainer_fits_and_the_gradient_is_right():
    rng, weights = np.random.default_rng(0), bundled_verifier().filter[:, :1].copy()
    inputs, labels = rng.normal(0, 2, (weights.shape[-1], 20)), rng.integers(2, size=20)
    flat, ridges = weights[HELD].ravel().astype(float), np.zeros(weights[HELD].size)
    value, gradient = loss(flat, inputs, labels, inputs[Inputs._fields.index("tracking")], ridges)
    judged = np.array([judge(weights, HELD, each) for each in inputs.T])
    assert value == pytest.approx(-np.log(expit(judged * (2 * labels - 1))).sum())
    change = 1e-7 * rng.normal(size=flat.size)
    assert loss(flat + change, inputs, labels, inputs[1], ridges)[0] - value == pytest.approx(gradient @ change, 1e-3)


def test_averaged_networks_give_the_mean_of_their_log_odds():
    rng = np.random.default_rng(0)
    shapes, cues = ((5, 3), (4, 5), (2, 4)), rng.normal(size=(6, 3))
    members = [[Layer(rng.normal(size=each), rng.normal(size=each[0])) for each in shapes] for _ in range(3)]
    expected = np.mean([network.log_odds(each, cues) for each in members], axis=0)
    np.testing.assert_allclose(network.log_odds(network.averaged(members), cues), expected)


def test_the_filter_is_the_mean_of_each_cases_own_fits():
    weights, inputs = np.zeros((len(CASES), 2, 1, 1, len(Inputs._fields)), np.float32), np.zeros(len(Inputs._fields))
    weights[..., 0, 0, -1], inputs[[Inputs._fields.index("tracking"), -1]] = [[1, 3], [-1, -3], [0, 1]], (99, 1)
    assert [judge(weights, case, inputs) for case in CASES] == pytest.approx([2, -2, 0.5])


@pytest.mark.parametrize("seed", range(4))
def test_a_look_alike_stands_beside_the_last_thing_and_leaves_it_last(seed):
    rng = np.random.default_rng(seed)
    world = scenes.draw_world([random_shape(0, rng)], rng)
    more, last = versions.with_look_alike(world, rng), len(world.things) - 1
    other, own = more.things[-2:]
    assert (own is world.things[-1], more.meshes[last + 1] is world.meshes[last]) == (True, True)
    assert 1.3 <= np.linalg.norm((other.pose - own.pose)[:3, 3]) / own.radius <= 3


@pytest.mark.parametrize("fault", ["cut short", "a case too few"])
def test_a_damaged_verifier_is_not_blamed_on_the_users_model(fault, tmp_path, monkeypatch):
    path, shared = tmp_path / "verifier.dotrack", bundled_verifier()
    save_verifier(shared._replace(filter=shared.filter[1:]), {}, path)
    if fault == "cut short":
        path.write_bytes(BUNDLED_VERIFIER.read_bytes()[:5000])
    monkeypatch.setattr("dotrack.models.tracking_file.bundled_verifier", lambda: read_verifier(path))
    with pytest.raises(dotrack.DotrackError, match="install dotrack again"):
        dotrack.load_model(BUNDLED_VERIFIER.parents[1] / "kettle.dotrack")


@pytest.mark.parametrize("seed", range(3))
def test_a_pan_leaves_the_thing_at_the_images_border(seed):
    rng = np.random.default_rng(seed)
    world = clips.draw_set([solids.box(1, 1, 1)], rng)
    *_, last = clips.filmed(world, clips.Script(5, 0.0, pans=3), rng)
    camera, (_, radius, pose) = last.scene.camera, last.things[-1]
    beyond = np.abs(camera.project(pose[None, :3, 3])[0] - (320, 240)) - (320, 240)
    assert abs(beyond.max()) < 1.5 * radius * camera.fx / pose[2, 3]
