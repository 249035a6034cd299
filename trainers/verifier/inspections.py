"""The poses that the third network learns from: what searches by depth and by regions find, with no colours known."""

from collections.abc import Sequence

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import scaled_poses
from dotrack.core.tracking.adapt.colours import colours_of
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.evaluate import Proposal, evaluate
from dotrack.core.tracking.inspection.cues import OF_COLOUR
from dotrack.core.tracking.inspection.verdict import inputs_of
from dotrack.core.tracking.model import Shared
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.odds import HOPELESS
from dotrack.core.tracking.propose.regions import Region, find_regions, starts_on_regions
from dotrack.core.tracking.propose.search.cascade import poses_of
from dotrack.core.tracking.propose.search.finder import Budget, Finder
from dotrack.core.tracking.propose.silhouettes import Silhouettes
from dotrack.core.tracking.propose.snapping import snapped
from dotrack.core.tracking.refine.refinement import VERIFY
from dotrack.core.tracking.terms.term import sights_of
from dotrack.trainers.verifier.colour_views import GOOD, NONE, POOR, images_of
from dotrack.trainers.verifier.examples import DETECTION, Examples, impostor_of
from dotrack.trainers.verifier.labels import KnownShape, Truth
from dotrack.trainers.verifier.scenes import Scene, Thing
from dotrack.trainers.verifier.shapes import Rng
from dotrack.trainers.verifier.stills import Still, draw_still

_SEARCH = Budget(seeds=90, new_seeds=90, revisits=3, results=5)
_THINGS, _IMPOSTORS, _NEAR_RESULTS, _REGIONS, _FEWEST_PIXELS = 4, 2, 3, 5, 300
_UNTOLD, _TOLD = 0.012, 0.035
"""Square radii in which the depth shows another version of a shape. Less is an error of the mesh."""
_WITH_NO_DEPTH = 0.3


def examples_from_still(number: int, known: Sequence[KnownShape], shared: Shared, rng: Rng) -> list[Examples]:
    still, examples = draw_still([each.mesh for each in known], rng), list[Examples]()
    things = still.shot.scene.things
    pixels = np.bincount(still.shot.scene.owner.ravel(), minlength=len(things))
    seen = [index for index in rng.permutation(len(things)) if pixels[index] >= _FEWEST_PIXELS]
    present = [index for index in seen if things[index].shape >= 0][:_THINGS]
    for sensor in (GOOD, POOR, NONE)[: bool(present) * (2 + (rng.random() < _WITH_NO_DEPTH))]:
        (image,) = images_of([still.shot], sensor, rng)
        if image.colour.brightness == 0:
            break
        scene, regions = _as_told(still, image), find_regions(image)
        wanted = [(things[index][:2], things[index]) for index in present if scene.things[index].radius]
        wanted += [(impostor_of(things[index], len(known), rng), things[index]) for index in seen[:_IMPOSTORS]]
        sought = 0 if rng.random() < 0.5 else len(wanted) - 1
        for place, ((shape, radius), thing) in enumerate(wanted):
            trial = _Trial(scene, image, shape, known[shape], radius, shared)
            found = [trial.at(thing, regions, sensor != NONE)]
            if place == sought and sensor != NONE:
                found.append(trial.everywhere(regions, 4 * number + sensor))
            found = [each for each in found if len(each.poses)]
            examples += found + [_without_colour(each) for each in found if sensor == GOOD and rng.random() < 0.5]
    return examples


def _as_told(still: Still, image: PosedImage) -> Scene:
    """A thing that the depth shows to be another version is a stranger. One that is in doubt has no radius."""
    scene, things = still.shot.scene, []
    measured = image.depth.lengths(image.depth.stored)
    actual, meshed = (np.minimum(each, 99) for each in (scene.depth, still.as_meshed))
    is_told = (np.abs(measured - actual) < 0.4 * np.abs(measured - meshed)) & (measured > 0)
    for index, thing in enumerate(scene.things):
        if index not in still.altered:
            things.append(thing)
            continue
        distance = max(thing.pose[2, 3], thing.radius)
        (column, row), pixels = (
            scene.camera.project(thing.pose[None, :3, 3])[0],
            thing.radius * scene.camera.fx / distance,
        )
        window = tuple(slice(max(round(each - pixels), 0), max(round(each + pixels), 0)) for each in (row, column))
        is_own = np.minimum(np.abs(actual[window] - distance), np.abs(meshed[window] - distance)) < thing.radius
        differs = is_own & (np.abs(actual[window] - meshed[window]) > 0.08 * thing.radius)
        if np.sum(differs & is_told[window]) > _TOLD * pixels**2:
            things.append(thing._replace(shape=-1))
        else:
            things.append(thing._replace(radius=0.0) if differs.sum() > _UNTOLD * pixels**2 else thing)
    return scene._replace(things=things)


def _without_colour(examples: Examples) -> Examples:
    cues = examples.cues.copy()
    cues[:, -OF_COLOUR:] = 0
    return examples._replace(cues=cues, searches=np.where(examples.searches < 0, -1, examples.searches + 3))


class _Trial:
    """One model in one image."""

    def __init__(self, scene: Scene, image: PosedImage, shape: int, known: KnownShape, radius: float, shared: Shared):
        self._model, self._image, self._shape = known.model_at(radius, shared), image, shape
        self._truth, self._depth = Truth(scene, scene.depth, shape, known, radius), image.depth_in_radii(radius)
        parts = self._model.parts
        self._sights = sights_of(Body.rigid(parts), [colours_of(known.model.first_appearance)], [image])
        self._finder, self._silhouettes = Finder(parts), Silhouettes(parts.viewpoints)

    def at(self, thing: Thing, regions: Sequence[Region], has_depth: bool) -> Examples:
        place = thing.place(self._model.radius)
        by_depth = self._finder.near(self._depth, place[None], place)[:_NEAR_RESULTS] if has_depth else []
        ray, reach = place[:2, 3] / place[2, 3], 0.7 / place[2, 3]
        nearby = [each for each in regions if np.linalg.norm(each.rays[:, :2].mean(axis=0) - ray) < reach]
        return self._labelled(poses_of(by_depth), nearby, 1, -1)

    def everywhere(self, regions: Sequence[Region], search: int) -> Examples:
        return self._labelled(
            poses_of(self._finder.everywhere(self._depth, _SEARCH, None, [], 1)), regions, _REGIONS, search
        )

    def _labelled(self, by_depth: Floats, regions: Sequence[Region], count: int, search: int) -> Examples:
        sight, radius = self._sights[0], self._model.radius
        found = evaluate(self._sights, Proposal(scaled_poses(by_depth, radius), VERIFY))
        found = [each for each in found if each.detection > HOPELESS]
        starts = [snapped(sight, each.pose[None], by_colour) for each in found[:1] for by_colour in (False, True)]
        starts.append(starts_on_regions(sight, regions, self._silhouettes, count))
        found += evaluate(self._sights, Proposal(np.concatenate(starts), VERIFY))
        cues = np.array(
            [inputs_of(each, each.cues[0], self._model, self._image) for each in found if each.cues is not None]
        )
        poses = scaled_poses(np.reshape([each.pose for each in found], (-1, 4, 4)), 1 / radius)
        labels = np.array([self._truth.label(pose) for pose in poses])
        columns = (np.full(len(poses), each) for each in (DETECTION, self._shape, search))
        return Examples(cues, poses, labels, np.zeros(len(poses), int), *columns)
