"""With no first pose, on real data: what is found, how fast, and what is wrongly found where it is not."""

from statistics import fmean

from real_data import (
    DATA,
    TRACKS,
    Track,
    colour_flag,
    finding_models,
    print_header,
    print_row,
    scores,
    tool,
    track_rows,
    trained,
)

WATERING_CAN = Track("clutter", 5)
"""Its base fits the desk's cube."""
FRAMES = 50
"""About so many of a recording are searched for an object that is not in it."""


def in_single_frames(colour: bool) -> None:
    report = tool("score_finding")["score"](DATA / "finding", finding_models(), colour)
    bands = report.pop("calibration")
    print_header("Group", "Trials", "Found", "False", "Processor seconds")
    for group, figures in report.items():
        print_row(group, *figures.values())
    print_header("Results", "Mean confidence", "Share right")
    for band in bands:
        print_row(*band)


def whole_recordings(colour: bool) -> None:
    print_header("Track", "held", "false_lock", "First frame called tracking", "Whole search, ms")
    for track in TRACKS:
        rows = track_rows(track.scene, trained(track.mesh), colour_flag(colour))
        scored, first = scores(track, [rows]), next((row["frame"] for row in rows if row["state"] == "tracking"), None)
        print_row(track, scored["held"], scored["false_lock"], first, round(rows[0]["ms"]))


def where_it_is_not() -> None:
    print_header("Model", "Recording", "Frames", "tracking", "uncertain", "ms a frame")
    recordings = {track.dataset: track.scene for track in TRACKS}
    for track in (*TRACKS, WATERING_CAN):
        for dataset, scene in recordings.items():
            if dataset != track.dataset:
                stride = max(len(list((scene / "depth").iterdir())) // FRAMES, 1)
                rows = track_rows(scene, trained(track.mesh), "--stride", stride)
                shares = (f"{fmean(row['state'] == state for row in rows):.3f}" for state in ("tracking", "uncertain"))
                print_row(track, dataset, len(rows), *shares, round(fmean(row["ms"] for row in rows[1:])))


if __name__ == "__main__":
    for with_colour in (False, True):
        print("\nWith colour:" if with_colour else "On depth alone:")
        in_single_frames(with_colour)
        whole_recordings(with_colour)
    where_it_is_not()
