"""Opening a recording, whose format is recognised from its content."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dotrack.core.environment import import_optional
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.capture import NO_DEPTH_ADVICE, DepthAlong, Overrides
from dotrack.recordings.lens_files import declared_depth_scale, read_lens
from dotrack.recordings.lens_fit import CalibrationError
from dotrack.recordings.readers.bop import BopScene, camera_files
from dotrack.recordings.readers.file_names import contents_of
from dotrack.recordings.readers.image_folder import ImageFolder, record3d_metadata
from dotrack.recordings.readers.own_folder import FRAMES_FILE, HEADER_FILE, OwnFolder
from dotrack.recordings.readers.photographs import Photographs, photographs_in
from dotrack.recordings.readers.tum import TumFolder
from dotrack.recordings.readers.ycb_video import YcbVideo, ycb_video_files
from dotrack.recordings.recording import Recording
from dotrack.recordings.text_files import find_named, read_text

DEMO = "demo"
VIDEO_SUFFIXES = ".mp4", ".mov", ".m4v", ".avi", ".mkv", ".webm", ".mpg", ".mts", ".wmv"
GivenIntrinsics = Lens | Intrinsics | str | os.PathLike[str]

_SIGNATURES = {b"#ROSBAG": "ros1", b"SQLite format 3": "sqlite", b"\x89MCAP": "mcap", b"\x1aE\xdf\xa3": "mkv"}
_MOST_HINTS = 200


def open_recording(
    source: str | os.PathLike[str],
    *,
    intrinsics: GivenIntrinsics | None = None,
    depth_scale: float | None = None,
    topic: str | None = None,
    depth_along: DepthAlong = "z",
    with_depth: bool = True,
) -> Recording:
    """Open a file or folder, or "demo" for the simulated one.

    `intrinsics` (an object, or a file) and `depth_scale` (metres per unit) overrule the recording's own.
    `topic` chooses among the depth topics of a bag, or the sensors of a BOP scene. With `depth_along="ray"`, the
    images hold the length of each ray, and are converted to z. With `with_depth=False`, frames have only their colour,
    and a video file or a folder of photographs will do.
    """
    overrides, path = replace(overrides_from(intrinsics, depth_scale, depth_along), with_depth=with_depth), Path(source)
    if opener := _recognise(path, topic, with_depth) or (None if with_depth else _recognise_pictures(path)):
        recording = opener()
    elif source == DEMO:
        from dotrack.recordings.simulated.demo import demo_recording

        recording = demo_recording()
    else:
        raise _refusal(path)
    recording.overrides = overrides
    return recording


def overrides_from(intrinsics: GivenIntrinsics | None, depth_scale: float | None, along: DepthAlong = "z") -> Overrides:
    if isinstance(intrinsics, Intrinsics):
        intrinsics = Lens(intrinsics)
    if not isinstance(intrinsics, Lens | str | os.PathLike | None):
        raise InputError("intrinsics must be an Intrinsics, a Lens or the name of a file")
    if isinstance(intrinsics, Lens | None):
        return Overrides(intrinsics, depth_scale, along)
    lens, path = read_lens(intrinsics), Path(intrinsics)
    if not path.is_file():
        return Overrides(lens, depth_scale, along)
    return Overrides(lens, depth_scale, along, declared_depth_scale(path), path)


def is_recording(path: Path) -> bool:
    return _recognise(path, None, True) is not None


def _recognise(path: Path, topic: str | None, with_depth: bool) -> Callable[[], Recording] | None:
    if path.is_dir():
        return _recognise_folder(path, topic, with_depth)
    if not path.is_file():
        return None
    with about_file(path), path.open("rb") as file:
        start = file.read(16)
    storage = next((name for signature, name in _SIGNATURES.items() if start.startswith(signature)), None)
    if storage is None and path.suffix.lower() == ".r3d":
        storage = "r3d"
    if storage == "mkv" and not with_depth:
        from dotrack.recordings.readers.azure_mkv import has_depth_track

        storage = storage if has_depth_track(path) else "video"
    return (lambda: _open_container(path, storage, topic)) if storage else None


def _recognise_folder(folder: Path, topic: str | None, with_depth: bool) -> Callable[[], Recording] | None:
    if (folder / HEADER_FILE).is_file() and (folder / FRAMES_FILE).is_file():
        return lambda: OwnFolder(folder)
    if camera_files(folder):
        return lambda: BopScene(folder, topic, with_depth)
    if _is_record3d(folder):
        return lambda: _open_container(folder, "r3d", topic)
    if index := find_named(folder, "depth.txt", "depth.csv"):
        return lambda: TumFolder(folder, index)
    if (depth := find_named(folder, "depth", "depths")) and depth.is_dir():
        if find_named(folder, "camera_matrix.csv") and find_named(folder, "odometry.csv", "rgb.mp4"):
            return lambda: _open_container(depth, "stray", topic)
        return lambda: ImageFolder(folder, depth)
    if (folder / "metadata.yaml").is_file():
        return lambda: _open_container(folder, "folder", topic)
    if ycb_video_files(folder)["depth"]:
        return lambda: YcbVideo(folder)
    return None


def _recognise_pictures(path: Path) -> Callable[[], Recording] | None:
    if path.is_dir():
        return (lambda: Photographs(path)) if photographs_in(path) else None
    is_video = path.is_file() and path.suffix.lower() in VIDEO_SUFFIXES
    return (lambda: _open_container(path, "video", None)) if is_video else None


def _is_record3d(folder: Path) -> bool:
    if find_named(folder, "rgbd") and find_named(folder, "metadata"):
        return True
    described = record3d_metadata(folder) if any(folder.glob("depth/*.exr")) else None
    with about_file(described):
        return bool(described and all(f'"{key}"' in read_text(described) for key in "wh"))


def _open_container(path: Path, storage: str, topic: str | None) -> Recording:
    """Their libraries are slow to import."""
    if storage == "mkv":
        from dotrack.recordings.readers.azure_mkv import AzureMkv

        return AzureMkv(path)
    if storage == "video":
        from dotrack.recordings.readers.video_file import VideoFile

        return VideoFile(path)
    if storage == "r3d":
        from dotrack.recordings.readers.record3d import Record3D

        return Record3D(path)
    if storage == "stray":
        from dotrack.recordings.readers.stray_scanner import StrayScan

        return StrayScan(path.parent, path)
    with about_file(path):
        import_optional("rosbags")
    from dotrack.recordings.readers.ros_bag import RosBag

    return RosBag(path, storage, topic)


def _refusal(path: Path) -> InputError:
    """Pictures are tracked only when that is asked for, as their depth may just have an unknown name."""
    if not path.exists():
        return InputError(f"{path}: no such recording")
    if path.is_file() and _recognise_pictures(path):
        return CalibrationError(f"{path}: a video has no depth", NO_DEPTH_ADVICE)
    refused = f"{path}: not a recording" + (f" (it holds {contents_of(path)})" if path.is_dir() else "")
    if meant := _recording_near(path):
        return InputError(f"{refused}; did you mean {meant}?")
    if not path.is_dir():
        return InputError(f"{refused}: it is no ROS or RealSense bag, no Azure Kinect .mkv and no Record3D .r3d")
    why = f"{refused}: it has no depth/ folder, depth.txt, scene_camera.json or ROS metadata.yaml"
    return CalibrationError(why, NO_DEPTH_ADVICE) if _recognise_pictures(path) else InputError(why)


def _recording_near(path: Path) -> Path | None:
    nearby = [path.resolve().parent]
    if path.is_dir():
        nearby = [*sorted(path.glob("*"))[:_MOST_HINTS], *sorted(path.glob("*/0*"))[:_MOST_HINTS], *nearby]
    for other in nearby:
        with suppress(InputError, OSError):
            if is_recording(other):
                return other
    return None
