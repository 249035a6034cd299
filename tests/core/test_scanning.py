"""Scans of simulated objects, against their true meshes."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scan_support import BOX, PLAIN, PRINTED, SMALL, TOY, gaps_mm, in_true_frame, scanned
from scipy.spatial import KDTree

import dotrack
from dotrack.core.geometry import solids
from dotrack.core.geometry.poses import mean_distance
from dotrack.core.scanning import atlas, library
from dotrack.recordings.simulated import scans, trials
from dotrack.recordings.simulated.demo import room
from dotrack.recordings.simulated.scene import Body, SimulatedRecording, looking_at, placed
from dotrack.recordings.simulated.sensor import Sensor
from dotrack.scanning import add_frame


@pytest.fixture(scope="module")
def turntable():
    recording = scans.on_turntable(TOY, PRINTED, SMALL, frames=60)
    return recording, list(recording.frames())


@pytest.fixture(scope="module")
def whole(turntable):
    return scanned(turntable[1])[0].finish()


def still_life(*bodies, frames=12):
    return SimulatedRecording("Still", [*room(), *bodies], looking_at((0, 0, 0.03), (0, -0.4, 0.3)), frames, SMALL)


@pytest.mark.parametrize("way", scans.WAYS)
@pytest.mark.parametrize("seed", [PLAIN, PRINTED])
def test_each_way_gives_the_object_and_nothing_else(way, seed):
    recording = way(TOY, seed, SMALL, frames=70)
    gaps = gaps_mm(dotrack.scan(recording), recording, TOY)
    assert np.median(gaps) < 1.5
    assert gaps.max() < 9, "a finger or the table would be farther"


def test_a_scan_is_closed_and_stands_on_its_origin(whole):
    low, high = whole.mesh.vertices.min(axis=0), whole.mesh.vertices.max(axis=0)
    np.testing.assert_allclose([*(low + high)[:2], low[2]], 0, atol=5e-4)
    np.testing.assert_allclose(sorted(whole.mesh.extent), sorted(TOY.extent), atol=0.005)
    assert high[2] == pytest.approx(TOY.extent[2], abs=0.003)
    assert not len(whole.surface.rim())
    assert (whole.missing, whole.unseen_sides) == (pytest.approx(0, abs=1e-6), ())


def test_its_colours_lie_where_the_print_does(whole, turntable):
    points = in_true_frame(whole, turntable[0])
    seen = points[:, 2] > 0.01
    printed = trials.label(TOY, PRINTED)(points[seen])
    assert np.corrcoef(printed.ravel(), whole.colours[seen].ravel())[0, 1] > 0.75


def test_the_same_frames_give_the_same_mesh(turntable):
    first, second = (scanned(turntable[1][:12])[0].finish().mesh for _ in range(2))
    np.testing.assert_allclose(first.extent, second.extent, atol=1e-5)


def test_depth_alone_gives_a_mesh_with_no_colours(turntable):
    recording, frames = turntable
    scan = scanned(replace(frame, colour=None) for frame in frames)[0].finish()
    assert scan.colours is None
    assert np.median(gaps_mm(scan, recording, TOY)) < 1.5


def test_a_large_frame_is_as_good():
    sensor = Sensor(dotrack.Intrinsics(900, 900, 639.5, 359.5), 1280, 720)
    recording = scans.on_turntable(TOY, PRINTED, sensor, frames=60)
    assert np.median(gaps_mm(dotrack.scan(recording, frames=14), recording, TOY)) < 1.5


def test_one_side_stays_open_and_says_so(turntable):
    scanner, statuses = scanned(turntable[1][:7])
    scan = scanner.finish()
    assert "back" in scan.unseen_sides
    assert "back" in statuses[-1].unseen_sides
    assert 0.15 < scan.missing < 0.6
    assert "missing" in scan.describe()
    assert np.quantile(gaps_mm(scan, turntable[0], TOY), 0.98) < 4


def test_it_pauses_while_the_view_is_lost_and_resumes_at_a_known_one(turntable):
    recording, frames = turntable
    elsewhere = [replace(frame, number=99) for frame in still_life(Body(BOX, placed((0, 0, 0)))).frames()]
    blank = replace(frames[0], number=99, depth=np.zeros_like(frames[0].depth))
    scanner, statuses = scanned([*frames[:30], blank, *elsewhere, *frames[12:]])
    assert {(each.state, each.views) for each in statuses[30:43]} == {("paused", statuses[29].views)}
    assert "paused" in statuses[30].hint
    assert {each.state for each in statuses[50:]} == {"scanning"}
    scan = scanner.finish()
    assert 99 not in scan.poses
    assert np.median(gaps_mm(scan, recording, TOY)) < 1.5


def test_a_second_pass_with_it_turned_over_fills_in_the_underside():
    legs = [solids.shifted(solids.box(0.03, 0.09, 0.03), (x, 0, 0)) for x in (-0.055, 0.055)]
    bridge = solids.merged(solids.shifted(solids.box(0.14, 0.09, 0.05), (0, 0, 0.03)), *legs)
    paint, camera = trials.label(bridge, 1), looking_at((0, 0, 0.04), (0, -0.42, 0.28))

    def turning(place):
        body = Body(bridge, lambda time: placed((0, 0, 0), 180 * time) @ place, paint, 1)
        return SimulatedRecording("Turning", [*room(), body], camera, 64, SMALL)

    upright, on_its_side = turning(np.eye(4)), turning(placed((0, -0.04, 0.045), roll=-90))
    scanner, _ = scanned(upright.frames())
    ceiling = np.column_stack([np.linspace(-0.03, 0.03, 7), np.zeros(7), np.full(7, 0.03)])
    before = KDTree(in_true_frame(scanner.preview(), upright)).query(ceiling)[0]
    for frame in on_its_side.frames():
        add_frame(scanner, replace(frame, number=100 + frame.number))
    after = KDTree(in_true_frame(scanner.finish(), upright)).query(ceiling)[0]
    assert after.max() < 0.003 < 0.01 < before.min()


def test_a_long_scan_keeps_a_bounded_number_of_views(turntable, monkeypatch):
    monkeypatch.setattr(atlas, "MOST_VIEWS", 24)
    recording, frames = turntable
    scanner, statuses = scanned(frames + frames[::-1])
    assert max(each.views for each in statuses) == 24
    assert np.median(gaps_mm(scanner.finish(), recording, TOY)) < 1.5


def test_a_click_chooses_among_objects():
    recording = still_life(Body(BOX, placed((0, 0, 0), 30)), Body(solids.cylinder(0.025, 0.1), placed((0.15, 0.05, 0))))
    heights = [dotrack.scan(recording, pixel).mesh.extent[2] for pixel in (None, (275, 85))]
    assert heights == pytest.approx([0.06, 0.1], abs=0.004)


@pytest.mark.parametrize(
    ("pixel", "words"), [((40, 200), "on the table"), ((900, 5), "outside the 320 x 240"), ((1, 2, 3), "two numbers")]
)
def test_a_bad_click_is_refused(pixel, words):
    with pytest.raises(dotrack.InputError, match=words):
        dotrack.scan(still_life(Body(BOX, placed((0, 0, 0)))), pixel)


def test_a_click_on_nothing_is_refused(turntable):
    depth = turntable[1][0].depth.copy()
    depth[:40, :40] = 0
    with pytest.raises(dotrack.InputError, match="measures nothing at that pixel"):
        dotrack.Scanner((20, 20)).add(depth, SMALL.intrinsics)


@pytest.mark.parametrize(("pixel", "words"), [(None, "nothing stands out"), ((160, 140), "too flat")])
def test_a_card_sinks_into_the_table(pixel, words):
    with pytest.raises(dotrack.InputError, match=words):
        dotrack.scan(still_life(Body(solids.box(0.09, 0.06, 0.002), placed((0, 0, 0))), frames=2), pixel)


def test_it_waits_for_an_object_to_be_put_down():
    frames = [*still_life(frames=2).frames(), *still_life(Body(BOX, placed((0, 0, 0))), frames=1).frames()]
    assert [each.state for each in scanned(frames)[1]] == ["waiting", "waiting", "scanning"]


def test_too_few_views_are_refused(turntable):
    with pytest.raises(dotrack.InputError, match="too few views: 1 from 1 frames"):
        dotrack.scan(turntable[0], frames=1)


def test_a_missing_open3d_is_named_with_its_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "open3d", None)
    library.open3d.cache_clear()
    with pytest.raises(dotrack.InputError, match=r"open3d is not installed; scanning needs .*install.*dotrack\[scan]"):
        dotrack.Scanner()


def test_hints(turntable):
    far = scans.on_turntable(TOY, PRINTED, replace(SMALL, intrinsics=dotrack.Intrinsics(250, 250, 159.5, 119.5)))
    assert scanned(far.frames(count=2))[1][-1].hint == "Closer."
    assert scanned(turntable[1][:8:2])[1][-1].hint == "Slower."
    assert scanned(turntable[1][:1])[1][-1].hint.startswith("Show its ")


def test_trimming_cuts_flat_and_keeps_the_poses_true(whole):
    trimmed = whole.trimmed((-1, -1, 0.02), (1, 1, 1))
    assert trimmed.mesh.extent[2] == pytest.approx(whole.mesh.extent[2] - 0.02, abs=0.002)
    assert not len(trimmed.surface.rim())
    tops = [each.poses[0] @ (*each.mesh.vertices[each.mesh.vertices[:, 2].argmax()], 1) for each in (whole, trimmed)]
    np.testing.assert_allclose(*tops, atol=1e-9)
    with pytest.raises(dotrack.InputError, match="nothing of the scan"):
        whole.trimmed((1, 1, 1), (2, 2, 2))


def test_a_scan_is_trained_on_and_found(whole, turntable):
    model, frame = dotrack.train(whole), turntable[1][max(whole.poses)]
    result = dotrack.Tracker(model).track(frame.depth, frame.intrinsics, colour=frame.colour)
    assert result.state == "tracking"
    assert mean_distance(result.pose, whole.poses[frame.number], model.mesh.vertices) < 0.003
    assert model.appearance.known_share > 0.9
