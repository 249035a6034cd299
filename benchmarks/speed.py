"""Time per frame against the Open3D ICP baseline: on one core, in one run, taking turns. Linux only.

B is the baseline's median frame on desk's object 2.
"""

import itertools
import os

import numpy as np
from real_data import TRACKS, Track, from_reference, print_header, print_row, tool, trained

ROUNDS = 5
YARDSTICK = Track("desk", 2)


def main() -> None:
    for track in TRACKS:
        trained(track.mesh)
    # Before Open3D is imported, so that it starts one thread. Child processes inherit it.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    baseline = tool("open3d_icp_baseline")["track"]
    print_header("Track", "Colour", "Median, ms", "Mean", "99th percentile", "Longest", "B, ms", "B / mean")
    for track, colour in itertools.product(TRACKS, (False, True)):
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours += [row["ms"] for row in from_reference(track, colour=colour)[1:]]
            theirs += [row["ms"] for row in list(baseline(YARDSTICK.folder, YARDSTICK.object_id))[1:]]
        times = np.median(ours), np.mean(ours), np.percentile(ours, 99), max(ours), np.median(theirs)
        print_row(track, "yes" if colour else "no", *(f"{each:.2f}" for each in times), f"{times[-1] / times[1]:.1f}")


if __name__ == "__main__":
    main()
