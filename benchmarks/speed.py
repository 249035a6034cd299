"""Time per frame against the Open3D ICP baseline: on one core, in one run, taking turns. Linux only."""

import os
from statistics import median

import numpy as np
from real_data import TRACKS, from_reference, print_header, print_row, tool, trained

ROUNDS = 3


def main() -> None:
    for track in TRACKS:
        trained(track.mesh)
    # Before Open3D is imported, so that it starts one thread. Child processes inherit it.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    baseline = tool("open3d_icp_baseline")["track"]
    print_header("Track", "dotrack, ms", "Open3D ICP, ms", "Ratio", "99th percentile / median")
    for track in TRACKS:
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours += [row["ms"] for row in from_reference(track)[1:]]
            theirs += [row["ms"] for row in list(baseline(track.folder, track.object_id))[1:]]
        ratios = median(theirs) / median(ours), np.percentile(ours, 99) / median(ours)
        print_row(track, f"{median(ours):.3f}", f"{median(theirs):.2f}", *(f"{ratio:.1f}" for ratio in ratios))


if __name__ == "__main__":
    main()
