"""Every mark for "not measured" gives what the clean input gives, in every command that can meet it."""

import numpy as np
import pytest
from support import read_rows, write_folder

import dotrack
from dotrack.app.problems.samples import sample_matches
from dotrack.models.shapes import read_shape

# The type, its metres per unit, and the mark.
MARKS = [
    (np.uint16, 0.001, 65535),
    (np.uint16, 0.001, 10_000),
    (np.int16, 0.001, 32767),
    (np.int32, 0.001, -1),
    (np.uint32, 0.001, 2**32 - 1),
    *((np.float32, 1.0, mark) for mark in (np.nan, np.inf, -np.inf, 10, 100, 65504, 1e10, np.finfo("f4").max)),
    (np.float64, 1.0, np.finfo("f8").max),
]


def with_half_marked(frame, kind, scale, mark):
    depth = frame.depth.copy()
    depth[:, 300:] = 0
    clean = (depth * (0.001 / scale)).astype(kind)
    return clean, np.where(clean > 0, clean, kind(mark))


@pytest.mark.parametrize(("kind", "scale", "mark"), MARKS)
def test_in_depth(tmp_path, clip, demo, kettle, run_cli, kind, scale, mark):
    outcomes = []
    for index, images in enumerate(zip(*(with_half_marked(f, kind, scale, mark) for f in clip[:3]), strict=True)):
        folder = write_folder(tmp_path / str(index), images, clip[0].intrinsics, ".npy")
        _, output, messages = run_cli("info", folder, "--json")
        tracker = dotrack.Tracker(kettle, demo.reference_pose(10, 1))
        results = [tracker.track(image, clip[0].intrinsics) for image in images]
        tracked = [(result.score, result.pose.tolist()) for result in results]
        outcomes.append((read_rows(output)[0]["median_depth_m"], messages, tracked))
        np.testing.assert_array_equal(dotrack.open_recording(folder).read(0).depth[:, 300:], 0)
    assert outcomes[0] == outcomes[1]


def test_a_near_wall_and_fine_units_are_measurements(tmp_path, clip):
    for index, (image, scale) in enumerate([(np.full((48, 64), 2.0), 1.0), (clip[0].depth * 1e3, 1e-6)]):
        folder = write_folder(tmp_path / str(index), [image], clip[0].intrinsics, ".npy")
        np.testing.assert_array_equal(dotrack.open_recording(folder, depth_scale=scale).capture(0).depth, image)


@pytest.mark.parametrize(("kind", "scale", "mark"), [MARKS[0], MARKS[5], MARKS[9], MARKS[11]])
def test_in_denoising(clip, kind, scale, mark):
    clean, marked = (dotrack.denoise(image) for image in with_half_marked(clip[0], kind, scale, mark))
    np.testing.assert_array_equal(marked.image, clean.image)
    assert (marked.noise, marked.image[:, 300:].any()) == ("holes", False)


@pytest.mark.parametrize("kind", [np.uint16, np.float32])
def test_denoising_keeps_a_wall_in_any_units_and_takes_strewn_marks_for_holes(kind):
    depth = np.full((90, 160), 12_000, kind)
    depth[:, :40], depth[30:60, 80:110] = 0, 9000
    marked = np.where(np.random.default_rng(0).random(depth.shape) < 0.1, kind(65535), depth)
    mended = dotrack.denoise(marked)
    assert (mended.noise, mended.image.max(), mended.image[:, :30].max()) == ("holes", pytest.approx(12_000, 0.01), 0)
    assert mended.image[:, 60:].all()


def test_holes_are_filled_up_to_the_stated_width():
    depth = np.full((90, 160), 1000, np.uint16)
    depth[10:80, 10:29], depth[10:80, 60:85], depth[20, 85:150] = 0, 0, 0
    for options, left in (({}, 70 * 25 + 65), ({"max_hole": 10}, 70 * 44 + 65), ({"max_hole": np.inf}, 0)):
        mended = dotrack.denoise(depth, **options)
        assert np.count_nonzero(mended.image == 0) == round(mended.unfilled * depth.size) == left


@pytest.mark.parametrize(
    "blank", ["nan,nan,nan", "0,0,0", ",,", '"","","",', "NA,NA,NA", "inf,inf,inf", ",,,,", "#N/A,1,1"]
)
def test_in_matches_the_inliers_are_the_users_own_rows(tmp_path, run_cli, blank):
    pixels, points, _ = sample_matches()
    rows = [",".join(map(str, row)) for row in np.hstack([pixels, points])]
    gap = blank if blank.count(",") == 4 else f"7,8,{blank}"
    (tmp_path / "clean.csv").write_text("\n".join(["u,v,x,y,z", *rows]))
    (tmp_path / "marked.csv").write_text("\n".join(["u,v,x,y,z", *(f"{gap}\n{row}" for row in rows)]))
    words = tmp_path / "clean.csv", tmp_path / "marked.csv", "--intrinsics", "570,570,319.5,239.5", "--json"
    clean, marked = read_rows(run_cli("pnp", *words)[1])
    assert marked["pose"] == clean["pose"]
    assert marked["inliers"] == [2 * row + 1 for row in clean["inliers"]] != []


def test_in_clouds_but_one_point_at_the_origin_counts(tmp_path):
    points = np.random.default_rng(0).uniform(1, 2, (50, 3))
    for added, kept in (([[np.nan, 1, 1]] + [[0, 0, 0]] * 9, 50), ([[0, 0, 0]], 51)):
        np.savetxt(tmp_path / "cloud.xyz", np.vstack([points, added]))
        assert len(read_shape(tmp_path / "cloud.xyz").points) == kept
    header = "ply\nformat ascii 1.0\nelement vertex 2\n" + "".join(f"property float {axis}\n" for axis in "xyz")
    (tmp_path / "cloud.ply").write_text(f"{header}end_header\n-nan(ind) 1.#QNAN nan\n1 2 3\n")
    assert read_shape(tmp_path / "cloud.ply").points.tolist() == [[1, 2, 3]]
