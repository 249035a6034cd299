"""Folders of depth/ and rgb/ images: plain ones, Open3D's, and those of YCBInEOAT and FoundationPose."""

import functools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.depth import metres_per_unit
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.capture import Capture
from dotrack.recordings.images import COLOUR_SUFFIXES, DEPTH_SUFFIXES, read_colour, read_depth, read_labels
from dotrack.recordings.lens_files import declared_depth_scale
from dotrack.recordings.readers.file_names import (
    contents_of,
    depth_images_in,
    frame_numbers,
    images_in,
    partners,
    times_in,
)
from dotrack.recordings.readers.folder_calibration import colour_camera_in, depth_lens_file, read_depth_lens
from dotrack.recordings.recording import UNTIMED_RATE, Recording, colour_or_none
from dotrack.recordings.rectify import ColourCamera
from dotrack.recordings.text_files import find_named, read_pose, read_text

_COLOUR_FOLDERS = "rgb", "color", "colour", "image", "images"
_OTHER_COLOUR_FOLDER = re.compile(
    r"(?:aligned_|left_)?(?:rgb|colou?r|image|img)s?(?:[-_ ]?(?:image|img|frame|raw|aligned)s?)?"
)
_REFERENCE_ID = 1


def record3d_metadata(folder: Path) -> Path | None:
    """Many tools write a metadata.json. Record3D's has the camera matrix as K."""
    path = find_named(folder, "metadata.json")
    with about_file(path):
        return path if path and '"K"' in read_text(path) else None


def colour_folder(folder: Path) -> Path | None:
    with about_file(folder):
        others = (each.name for each in sorted(folder.iterdir()) if _OTHER_COLOUR_FOLDER.fullmatch(each.name.lower()))
        named = (find_named(folder, name) for name in (*_COLOUR_FOLDERS, *others))
        return next((each for each in named if each and each.is_dir()), None)


class ImageFiles(Recording):
    """A file for each image, and perhaps one for the intrinsics. A format fills in the three lists."""

    _depth_files: Sequence[Path]
    _colour_files: Sequence[Path | None]
    _times: Sequence[float]

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._folder = folder
        self._lens_file = depth_lens_file(folder) or record3d_metadata(folder)

    def frame_name(self, number: int) -> str:
        return self._depth_files[self.position_of(number)].stem

    def _capture(self, number: int, with_colour: bool) -> Capture:
        index = self.position_of(number)
        depth, colour_file = read_depth(self._depth_files[index]), self._colour_files[index]
        colour = colour_or_none(lambda: read_colour(colour_file)) if with_colour and colour_file else None
        lens, depth_scale = self._calibration(index)
        if depth_scale is None and depth.dtype.kind != "f":
            depth_scale = self.overrides.suggested_scale
        capture = Capture(self._times[index], depth, metres_per_unit(depth, depth_scale), lens, colour)
        if colour is None:
            return replace(capture, colour_fault=self._unpaired if with_colour and not colour_file else "")
        if isinstance(self._colour_camera, str):
            return replace(capture, colour=None, colour_fault=self._colour_camera)
        return replace(capture, colour_camera=self._colour_camera)

    @functools.cached_property
    def _colour_camera(self) -> ColourCamera | str | None:
        """Or what is wrong with its files."""
        try:
            return colour_camera_in(self._folder, self.overrides.lens_file or self._lens_file)
        except InputError as error:
            return str(error)

    @functools.cached_property
    def _unpaired(self) -> str:
        """Why most frames have no colour image, where the folder has some."""
        count = sum(path is not None for path in self._colour_files)
        if not (folder := colour_folder(self._folder)) or 2 * count >= len(self._colour_files):
            return ""
        return (
            f"{len(self._colour_files) - count} depth images have no picture with their number or time, and {folder} "
            f"holds {contents_of(folder)}. Name each picture like its depth image, as a PNG or JPEG"
        )

    def _calibration(self, index: int) -> tuple[Lens | None, float | None]:
        """The lens, and the metres per unit of depth, as far as the folder states them."""
        return None if self.overrides.lens else self._stated_lens, self._stated_scale

    @functools.cached_property
    def _stated_lens(self) -> Lens | None:
        return read_depth_lens(self._folder, self._lens_file) if self._lens_file else None

    @functools.cached_property
    def _stated_scale(self) -> float | None:
        return declared_depth_scale(self._lens_file) if self._lens_file else None


class ImageFolder(ImageFiles):
    def __init__(self, folder: Path, depth_folder: Path) -> None:
        super().__init__(folder)
        self.format = "FoundationPose" if find_named(folder, "cam_K.txt") else "image folder"
        self._depth_files = depth_images_in(depth_folder)
        if not self._depth_files:
            kinds, held = " ".join(DEPTH_SUFFIXES), contents_of(depth_folder)
            raise InputError(f"{depth_folder}: there are no depth images ({kinds}); it holds {held}")
        self.numbers = frame_numbers(self._depth_files)
        self._times = times_in(self._depth_files) or [number / UNTIMED_RATE for number in self.numbers]
        self._all_colour = images_in(colour, COLOUR_SUFFIXES) if (colour := colour_folder(folder)) else []
        self._colour_files = partners(self._depth_files, self._all_colour)

    @property
    def has_reference(self) -> bool:
        return find_named(self._folder, "annotated_poses") is not None

    def reference_poses(self, number: int) -> dict[int, Floats]:
        path = self._pose_files[self.position_of(number)]
        return {_REFERENCE_ID: read_pose(path)} if path else {}

    def _stored_mask(self, number: int, shape: tuple[int, ...]) -> Array | None:
        path = self._mask_files[self.position_of(number)]
        return (read_labels(path, shape) > 0).astype("u1") if path else None

    @functools.cached_property
    def _mask_files(self) -> Sequence[Path | None]:
        return partners(self._depth_files, self._files_in(COLOUR_SUFFIXES, "masks", "gt_mask", "mask"))

    @functools.cached_property
    def _pose_files(self) -> Sequence[Path | None]:
        """The format pairs poses with images by their place in the order, whatever their names."""
        poses = self._files_in((".txt", ".csv"), "annotated_poses")
        if len(poses) == len(self._depth_files):
            return poses
        if len(poses) == len(self._all_colour):
            by_colour = dict(zip(self._all_colour, poses, strict=True))
            return [by_colour[path] if path else None for path in self._colour_files]
        named = partners(self._depth_files, poses)
        if poses and not any(named):
            raise InputError(f"{poses[0].parent}: {len(poses)} poses cannot be paired with {len(named)} frames")
        return named

    def _files_in(self, suffixes: tuple[str, ...], *folder_names: str) -> Sequence[Path]:
        folder = find_named(self._folder, *folder_names)
        return images_in(folder, suffixes) if folder and folder.is_dir() else []
