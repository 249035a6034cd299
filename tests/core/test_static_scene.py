"""Whatever stood elsewhere while the object was held is not the object."""

from support import on_the_table

from dotrack.core.geometry.depth import depth_image
from dotrack.core.tracking.search.static_scene import StaticScene
from dotrack.recordings.simulated.scene import Body, placed

LEFT, MIDDLE, RIGHT = (-0.16, 0, 0), (0, 0.05, 0), (0.16, 0, 0)


def seen(model, *places):
    """The image, and each copy's pose in it."""
    recording = on_the_table(*(Body(model.mesh, placed(at), object_id=n) for n, at in enumerate(places, 1)))
    frame = recording.read(0, with_colour=False)
    image = depth_image(frame.depth, frame.depth_scale / model.radius, frame.intrinsics.pinhole)
    return image, [model.to_unit_pose(recording.reference_pose(0, n + 1)) for n in range(len(places))]


def test_a_twin_that_was_there_is_ruled_out_and_the_objects_old_and_new_places_are_not(kettle):
    memory, (before, (held, twin)) = StaticScene(kettle.parts), seen(kettle, LEFT, RIGHT)
    memory.note(before, held, is_calm=True)
    after, (moved, _) = seen(kettle, MIDDLE, RIGHT)
    assert memory.rules_out(after, twin)
    assert not memory.rules_out(after, moved)
    assert not memory.rules_out(before, held)
