"""A whole BOP data set: its meshes, its test scenes, and what is to be found in which image."""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from dotrack.core.errors import InputError, about_file
from dotrack.recordings.readers.bop import BopScene
from dotrack.recordings.readers.file_names import contents_of
from dotrack.recordings.text_files import find_named, read_text

Wanted = dict[int, int | None]
"""By object id, how many instances there are, or None for any count."""


class BopSet(NamedTuple):
    meshes: dict[int, Path]
    scenes: dict[int, Path]
    images: dict[tuple[int, int], Wanted]
    """By scene and image, in their order."""


def read_bop_set(folder: Path, targets: Path | None) -> BopSet:
    """With no `targets`, every object is sought in every test image."""
    with about_file(folder):
        models, tests = find_named(folder, "models", "models_cad"), find_named(folder, "test", "test_primesense")
        meshes, scenes = _numbered(models, r"obj_(\d+)\.ply"), _numbered(tests, r"(\d+)")
        if not (meshes and scenes):
            raise InputError(
                f"a BOP data set has models/obj_000001.ply and test/000001/, and this has {contents_of(folder)}"
            )
    if targets is None:
        numbers = ((scene, image) for scene, path in scenes.items() for image in BopScene(path).numbers)
        return BopSet(meshes, scenes, {each: dict.fromkeys(meshes) for each in numbers})
    with about_file(targets):
        images = _read_targets(targets, dict.fromkeys(meshes))
        for kind, named, known in (
            ("scene", {each[0] for each in images}, scenes),
            ("object", set().union(*images.values()), meshes),
        ):
            if missing := named - set(known):
                raise InputError(f"it names {kind} {min(missing)}, which {folder} does not have")
    return BopSet(meshes, scenes, dict(sorted(images.items())))


def _numbered(folder: Path | None, pattern: str) -> dict[int, Path]:
    matches = ((re.fullmatch(pattern, path.name, re.IGNORECASE), path) for path in (folder.iterdir() if folder else ()))
    return dict(sorted((int(match[1]), path) for match, path in matches if match))


def _read_targets(path: Path, everything: Wanted) -> dict[tuple[int, int], Wanted]:
    """The lists of 2019 name objects and their counts, and those of 2024 only images."""
    images = defaultdict[tuple[int, int], Wanted](dict)
    try:
        for entry in json.loads(read_text(path)):
            image = int(entry["scene_id"]), int(entry["im_id"])
            images[image] |= {int(entry["obj_id"]): int(entry["inst_count"])} if "obj_id" in entry else everything
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"an entry lacks {error}") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"not a list of targets as BOP specifies it ({error})") from error
    if not images:
        raise InputError("it names no image")
    return images
