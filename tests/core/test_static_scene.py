"""Whatever stood elsewhere while the object was held is not the object."""

from support import on_the_table, seen

from dotrack.core.tracking.scene.static import Snapshot
from dotrack.recordings.simulated.scene import Body, placed

LEFT, MIDDLE, RIGHT = (-0.16, 0, 0), (0, 0.05, 0), (0.16, 0, 0)


def copies_at(model, *places):
    return on_the_table(*(Body(model.mesh, placed(at), object_id=n) for n, at in enumerate(places, 1)))


def test_a_twin_that_was_there_is_ruled_out_and_the_objects_old_and_new_places_are_not(kettle):
    before, held, twin = seen(kettle, copies_at(kettle, LEFT, RIGHT), (1, 2))
    memory = Snapshot(kettle.parts, before, held)
    after, moved = seen(kettle, copies_at(kettle, MIDDLE, RIGHT))
    assert memory.rules_out(after, twin)
    assert not memory.rules_out(after, moved)
    assert not memory.rules_out(before, held)
