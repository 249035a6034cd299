"""With no first pose, on real data: what is found, how fast, and what is wrongly found where it is not."""

from statistics import fmean, median

from real_data import TRACKS, Track, print_header, print_row, scores, track_rows, trained

CLUTTER = [Track("clutter", object_id) for object_id in (5, 6, 8, 9, 11, 12)]
ROUNDS = 3


def in_clutter() -> None:
    print_header("Object", "State", "Error, mm", "Right pose", "Whole search, ms")
    for track in CLUTTER:
        rows = [track_rows(track.scene, trained(track.mesh))[0] for _ in range(ROUNDS)]
        # The scorer passes over a run's first row, and this recording has only one.
        scored = scores(track, [rows[:1] * 2])
        milliseconds = round(median(row["ms"] for row in rows))
        print_row(track, rows[0]["state"], scored["median_mm"], scored["held"] == 1, milliseconds)


def whole_recordings() -> None:
    print_header("Track", "held", "false_lock", "First frame called tracking", "Whole search, ms")
    for track in TRACKS:
        rows = track_rows(track.scene, trained(track.mesh))
        scored, first = scores(track, [rows]), next((row["frame"] for row in rows if row["state"] == "tracking"), None)
        print_row(track, scored["held"], scored["false_lock"], first, round(rows[0]["ms"]))


def where_it_is_not() -> None:
    print_header("Model", "Recording", "Frames", "tracking", "uncertain", "ms a frame")
    recordings = {track.dataset: track.scene for track in TRACKS}
    for track in (*TRACKS, *CLUTTER):
        for dataset, scene in recordings.items():
            if dataset != track.dataset:
                stride = 4 if dataset == "mustard" and track in CLUTTER else 1
                rows = track_rows(scene, trained(track.mesh), "--stride", stride)
                shares = (f"{fmean(row['state'] == state for row in rows):.3f}" for state in ("tracking", "uncertain"))
                print_row(track, dataset, len(rows), *shares, round(median(row["ms"] for row in rows)))


if __name__ == "__main__":
    in_clutter()
    whole_recordings()
    where_it_is_not()
