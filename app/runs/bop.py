"""Searching all the test images of a BOP data set. The results file is also the record of how far that has come."""

import hashlib
import itertools
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path

from dotrack.core.errors import InputError, about_file
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.tracker import InstanceTracker, MultiTracker, Tracker
from dotrack.models.library import SUFFIX, load_model
from dotrack.models.model_file import save_model
from dotrack.recordings.formats import open_recording
from dotrack.recordings.readers.bop_set import BopSet, Wanted
from dotrack.recordings.source import Frame
from dotrack.recordings.text_files import read_text
from dotrack.recordings.writers.files import LineFile
from dotrack.recordings.writers.text import BOP_HEADING, bop_line
from dotrack.training import train


def count_done(data: BopSet, results: Path) -> int:
    """The images up to the last one that the file has a line for."""
    if not (results.is_file() and results.stat().st_size):
        return 0
    with about_file(results):
        heading, *lines = read_text(results).splitlines(keepends=True) or [""]
        places = {f"{scene},{image}": place for place, (scene, image) in enumerate(data.images, 1)}
        done = [places.get(",".join(line.split(",")[:2]), 0) if line.endswith("\n") else 0 for line in lines]
        if heading.strip() != BOP_HEADING.strip() or 0 in done:
            raise InputError("it is not from an earlier run on these images; remove it, or write to another file")
    return max(done, default=0)


def models_for(data: BopSet, folder: Path, report: Callable[[str, float], None]) -> dict[int, TrackingModel]:
    """They are kept in the folder, under names that tell their meshes' contents."""
    wanted, models = sorted(set().union(*data.images.values())), {}
    for done, number in enumerate(wanted):
        report("Training", done / len(wanted))
        with about_file(mesh := data.meshes[number]):
            file = folder / f"{mesh.stem}-{hashlib.sha256(mesh.read_bytes()).hexdigest()[:8]}{SUFFIX}"
        if not file.exists():
            with about_file(folder):
                folder.mkdir(exist_ok=True)
            save_model(train(mesh, units="mm"), file)
        models[number] = load_model(file, TrackingModel)
    return models


def search_images(
    data: BopSet, models: Mapping[int, TrackingModel], results: Path, first: int
) -> Iterator[tuple[int, int]]:
    """From the `first` on. Yields each one's scene, and the count of poses that it has added to the file."""
    with closing(LineFile(results, goes_on=True)) as file:
        file.append("" if results.is_file() and results.stat().st_size else BOP_HEADING)
        for scene, images in itertools.groupby(list(data.images)[first:], key=lambda each: each[0]):
            with open_recording(data.scenes[scene]) as recording:
                for image in images:
                    frame = recording.read_or_skip(image[1])
                    lines = _lines(frame, scene, data.images[image], models) if frame else []
                    file.append("".join(lines))
                    yield scene, len(lines)


def _lines(frame: Frame, scene: int, wanted: Wanted, models: Mapping[int, TrackingModel]) -> list[str]:
    """BOP ranks poses by their scores, so those are the confidences, and a single object's may be `uncertain`."""
    began = time.perf_counter()
    trackers = {
        number: Tracker(models[number]) if count == 1 else InstanceTracker(models[number], count)
        for number, count in wanted.items()
        if count != 0
    }
    together = MultiTracker(list(trackers.values()))
    results = together.track(frame.depth, frame.intrinsics, frame.depth_scale, colour=frame.colour)
    numbers, seconds = {id(model): number for number, model in models.items()}, time.perf_counter() - began
    return [
        bop_line((scene, frame.number, numbers[id(tracker.model)]), result.confidence, result.pose, seconds) + "\n"
        for tracker, result in zip(together.members, results, strict=True)
        if result.pose is not None
    ]
