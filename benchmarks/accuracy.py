"""How well `dotrack track` holds real objects, from the first frame's reference pose, at each stride."""

from real_data import TRACKS, from_reference, print_header, print_row, scores, trained

import dotrack

COVERED, BACK = range(560, 620), 624
BOARD = 130, 0.25
"""Half its side in pixels, and how far it is in front of the object, in metres."""


def by_stride(colour: bool) -> None:
    columns = "held", "trusted", "auc", "median_mm", "false_lock"
    print_header("With colour" if colour else "On depth alone", "Stride", *columns, "Most track numbers")
    for track in TRACKS:
        for stride in track.strides:
            runs = [from_reference(track, start, stride, colour) for start in track.starts(stride)]
            pooled = scores(track, runs)
            print_row(track, stride, *(pooled[column] for column in columns), max(run[-1]["track"] for run in runs))


def behind_a_board() -> None:
    """The robot goes on moving mustard's bottle while a board is painted over it."""
    track, rows = TRACKS[0], []
    model, scene = dotrack.load_model(trained(track.mesh)), dotrack.open_recording(track.scene)
    tracker = dotrack.Tracker(model, scene.reference_pose(0, track.object_id))
    for frame in scene.frames(with_colour=False):
        depth, (half, gap) = frame.depth.copy(), BOARD
        if frame.number in COVERED:
            centre = (scene.reference_pose(frame.number, track.object_id) @ (*model.centre, 1))[:3]
            left, top = (frame.intrinsics.project(centre[None])[0] - half).clip(min=0).astype(int)
            depth[top : top + 2 * half, left : left + 2 * half] = (centre[2] - gap) / frame.depth_scale
        rows.append({"frame": frame.number, **vars(tracker.track(depth, frame.intrinsics, frame.depth_scale))})
    print_header("Frames called tracking while covered", f"trusted from frame {BACK}")
    print_row(
        sum(rows[number]["state"] == "tracking" for number in COVERED), scores(track, [rows[BACK - 1 :]])["trusted"]
    )


if __name__ == "__main__":
    by_stride(colour=False)
    by_stride(colour=True)
    behind_a_board()
