import json
import struct
import subprocess
import sys
import time
import zlib

import numpy as np
import pytest
from scipy.io import savemat
from support import error_mm, read_rows, write_image

from dotrack import InputError, open_recording
from dotrack.recordings.images import read_depth


def put(path, image):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_image(path, image)


def plain(folder, clip, demo):
    """Numbered 7 to 12, so that the order of the letters would be wrong."""
    for frame in clip:
        put(folder / "Depth" / f"depth_{frame.number - 3}.PNG", frame.depth)
        put(folder / "color" / f"color_{frame.number - 3}.png", frame.colour[:, :, ::-1])
    (folder / "Depth" / "._depth_7.png").write_text("left by macOS")
    stated = {"width": 640, "height": 480, "intrinsic_matrix": clip[0].intrinsics.matrix.T.ravel().tolist()}
    (folder / "intrinsic.json").write_text(json.dumps(stated))


def foundation_pose(folder, clip, demo):
    (folder / "annotated_poses").mkdir(parents=True)
    for index, frame in enumerate(clip):
        name = f"{1581120424100262102 + index * 33_000_000}.png"
        put(folder / "depth" / name, frame.depth)
        if index != 1:
            put(folder / "rgb" / name, frame.colour[:, :, ::-1])
        np.savetxt(folder / "annotated_poses" / f"{index:07d}.txt", demo.reference_pose(frame.number, 1))
    np.savetxt(folder / "cam_K.txt", clip[0].intrinsics.matrix)


def tum(folder, clip, demo):
    for kind, lag in (("depth", 0), ("rgb", 0.01)):
        for frame in clip:
            put(folder / kind / f"{frame.number}.png", frame.colour[:, :, ::-1] if lag else frame.depth * np.uint16(5))
        rows = [f"{1305031229 + frame.time + lag:.6f} {kind}/{frame.number}.png" for frame in clip]
        (folder / f"{kind}.txt").write_text("\n".join(["# timestamp filename", *rows]))
    (folder / "intrinsics.txt").write_text(" ".join(map(str, clip[0].intrinsics.pinhole)))


def ycb_video(folder, clip, demo):
    for frame in clip:
        put(folder / f"{frame.number:06d}-depth.png", frame.depth * np.uint16(10))
        put(folder / f"{frame.number:06d}-color.png", frame.colour[:, :, ::-1])
        poses = np.dstack([demo.reference_pose(frame.number, object_id)[:3] for object_id in (2, 1)])
        meta = {"intrinsic_matrix": frame.intrinsics.matrix, "factor_depth": 10000, "cls_indexes": [[9], [1]]}
        savemat(folder / f"{frame.number:06d}-meta.mat", meta | {"poses": poses})


@pytest.mark.parametrize("write", [plain, foundation_pose, tum, ycb_video])
def test_each_kind_of_folder_reads_and_tracks(write, tmp_path, clip, demo, kettle, run_cli):
    write(folder := tmp_path / "ma scène", clip, demo)
    recording = open_recording(folder)
    for index, (frame, original) in enumerate(zip(recording.frames(), clip, strict=True)):
        np.testing.assert_allclose(frame.depth * frame.depth_scale, original.depth / 1000)
        assert frame.intrinsics == original.intrinsics
        assert (
            frame.colour is None if (write, index) == (foundation_pose, 1) else (frame.colour == original.colour).all()
        )
    assert frame.time - recording.read(recording.numbers[0]).time == pytest.approx(5 / 30, abs=0.003)
    _, output, messages = run_cli("track", folder, "-m", "kettle", "--init", "150,170")
    assert error_mm(kettle, np.array(read_rows(output)[-1]["pose"]), demo.reference_pose(15, 1)) < 3
    assert ("object 1: ADD mean" in messages) == (write in (foundation_pose, ycb_video))


def test_what_a_folder_lacks_is_named_with_its_flag(tmp_path, clip, demo, kettle, run_cli, refusal):
    put(tmp_path / "depth" / "0.png", clip[0].depth * np.uint16(30))
    put(tmp_path / "rgb" / "0.png", clip[0].colour[::2, ::2])
    track = "track", tmp_path, "-m", "kettle", "--init", "150,170"
    assert "--intrinsics" in refusal(*track)
    track += "--intrinsics", "570,570,319.5,239.5"
    assert "--depth-scale" in refusal(*track, "--depth-scale", 0.01)
    (facts,) = read_rows(run_cli("info", tmp_path, "--json", "--depth-scale", 0.01)[1])
    assert (facts["frames"], facts["intrinsics"], facts["colour"], len(facts["problems"])) == (1, None, True, 2)
    for scale in (30_000, 1 / 30_000):
        (row,) = read_rows(run_cli(*track, "--depth-scale", scale)[1])
        assert error_mm(kettle, np.array(row["pose"]), demo.reference_pose(10, 1)) < 3


def test_intrinsics_for_another_size_are_noticed(tmp_path, clip, demo, refusal, run_cli):
    plain(tmp_path, clip[:1], demo)
    (tmp_path / "intrinsic.json").write_text(
        '{"width": 1280, "height": 720, "fx": 9e2, "fy": 9e2, "cx": 640, "cy": 360}'
    )
    assert "for 1280 x 720 and the depth is 640 x 480" in refusal("track", tmp_path, "-m", "kettle")
    assert "principal point" in run_cli("info", tmp_path, "--intrinsics", "900,900,640,360")[2]


def test_a_huge_image_is_refused_by_its_header(tmp_path):
    put(path := tmp_path / "a.png", np.zeros((1, 1), np.uint16))
    for side in (12_000, 60_000):
        header = b"IHDR" + struct.pack(">II", side, side) + path.read_bytes()[24:29]
        path.write_bytes(
            path.read_bytes()[:12] + header + struct.pack(">I", zlib.crc32(header)) + path.read_bytes()[33:]
        )
        with pytest.raises(InputError, match="limit of 120 megapixels"):
            read_depth(path)


def test_a_recorded_folder_is_lossless_and_plain(tmp_path, run_cli, refusal, demo):
    open3d = pytest.importorskip("open3d")
    folder = tmp_path / "take"
    assert run_cli("record", "demo", "-o", folder, "--frames", 3)[0] == 0
    for frame in open_recording(folder).frames():
        original = demo.read(frame.number)
        assert (frame.depth == original.depth).all() & (frame.colour == original.colour).all()
        assert (frame.time, frame.intrinsics) == (round(original.time, 6), original.intrinsics)
    stated = open3d.io.read_pinhole_camera_intrinsic(folder / "recording.json")
    np.testing.assert_array_equal(
        [stated.intrinsic_matrix, np.loadtxt(folder / "cam_K.txt")], [frame.intrinsics.matrix] * 2
    )
    assert "exists already" in refusal("record", "demo", "-o", folder)
    (folder / "recording.json").write_text('{"version": 2}')
    assert "upgrade dotrack" in refusal("info", folder)


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX limits")
@pytest.mark.parametrize("end", ["kill", "no space"])
def test_every_written_frame_opens_after_a_sudden_end(tmp_path, end):
    import resource

    folder = tmp_path / "take"
    command = [sys.executable, "-m", "dotrack", "record", "demo", "-o", folder]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not (folder / "depth" / "000005.png").exists() and process.poll() is None:
            time.sleep(0.01)
        if end == "kill" or not hasattr(resource, "prlimit"):
            process.kill()
        else:  # a write then fails partway, as on a full disk
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (5000, 5000))
            assert "file too large" in process.stderr.read()
    recording = open_recording(folder)
    assert len(list(recording.frames())) == len(list(folder.glob("depth/*.png"))) > 5
    assert all(frame.colour is not None for frame in recording.frames())
