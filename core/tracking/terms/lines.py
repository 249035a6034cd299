"""Short lines across the outline, eight at a time, and where along each the object's colours end.

The odds that they end at a place are the product of the object's odds at all samples before it. They rise with a change
of tone there, which needs no known colours. Stoiber et al. (2022) track with such lines, in SRT3D.
"""

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import inlined, jitted
from dotrack.core.geometry.camera import project
from dotrack.core.geometry.rigid import Rigid, rotate, rotate_back, transform
from dotrack.core.geometry.vectors import Vector, add, dot, normalised, oriented_points, scaled, squared, subtract
from dotrack.core.lanes import Lanes, Mask, filled, load, store, where
from dotrack.core.tracking.colour_image import in_pixels, tone_at
from dotrack.core.tracking.terms.histograms import object_chance
from dotrack.core.tracking.terms.term import Sight, UnitImage, across_the_ray

CHANCE, CHANGE, ENDING = 0, 16, 32
"""The first rows of the workspace's lines. For each sample: that its colour is the object's; how much the tone has
changed since the sample before, from 0 to 1; and the chance that the object ends between those two."""
_DOUBT = 0.4
"""Added to a sample's chances for and against. Samples are not independent, and a print may have any colour."""
_EDGE, _WITHOUT_EDGE = 0.3, 0.04
"""The change of tone that counts half, and what is left of a place's odds with none."""
_BEYOND = 0.5
"""The prior odds that the object ends before the line or after it."""


@inlined
def outline_points(outline: Floats32, first: int, pose: Rigid) -> tuple[Vector, Vector]:
    """Eight, with their outward directions. The stored viewpoint's camera stood elsewhere than this one does."""
    point, outward = oriented_points(outline, first)
    return point, normalised(across_the_ray(pose, point, outward, add(point, rotate_back(pose, pose.origin))))


@jitted
def read_lines(sight: Sight, image: UnitImage, pose: Rigid, line: tuple[Vector, Vector], places: Floats) -> Mask:
    """Fill the workspace's lines. Returns those that lie wholly in the image.

    `line` is a point and a step outward, in the link's frame. `places` are the samples', in steps.
    """
    lines, colour, point = sight.workspace.lines, image.colour, transform(pose, line[0])
    column, row = project(image.depth.camera, point)
    across, down = in_pixels(image.depth.camera, point, rotate(pose, line[1]))
    tone, odds, all_odds, darkest = scaled(point, 0.0), filled(1.0), filled(_BEYOND), filled(1.0)
    for sample in range(len(places)):
        last, tone = tone, tone_at(colour, column + places[sample] * across, row + places[sample] * down)
        step = dot(subtract(tone, last), subtract(tone, last))
        change = where(min(tone[0], last[0]) > 0.0, step / (step + _EDGE * _EDGE), 0.0)
        nearness = (sample > 0) / (1.0 + 0.1 * squared(sample - 0.5 * len(places)))
        ending = odds * (_WITHOUT_EDGE + change * change) * nearness
        chance = where(tone[0] > 0.0, object_chance(sight.colours.histograms, tone, colour.brightness), 0.5)
        store(lines, CHANCE + sample, 0, chance)
        store(lines, CHANGE + sample, 0, change)
        store(lines, ENDING + sample, 0, ending)
        odds, all_odds = odds * (_DOUBT + chance) / (_DOUBT + 1.0 - chance), all_odds + ending
        darkest = min(darkest, tone[0])
    share = 1.0 / (all_odds + _BEYOND * odds)
    for sample in range(len(places)):
        store(lines, ENDING + sample, 0, share * load(lines, ENDING + sample, 0))
    return darkest > 0.0


@inlined
def find_edge(lines: Floats32, places: Floats) -> tuple[Lanes, Lanes]:
    """After `read_lines`: the mean place at which the object ends, and how clear that is, from 0 to 1."""
    found, first, second = filled(1e-9), filled(0.0), filled(0.0)
    for sample in range(1, len(places)):
        chance, place = load(lines, ENDING + sample, 0), 0.5 * (places[sample - 1] + places[sample])
        found, first, second = found + chance, first + place * chance, second + place * place * chance
    return first / found, found / (1.0 + second / found - squared(first / found))
