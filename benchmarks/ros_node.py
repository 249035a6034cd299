"""`dotrack ros` on mustard at 30 frames a second: its latency and its memory. Linux only, after `run.py test`.

ros_node.py [MINUTES]
"""

import importlib
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
sys.path += [str(HERE), str(HERE.parent / "tests")]
ros_cell, real_data = importlib.import_module("ros_cell"), importlib.import_module("real_data")
_FRAMES = 200


def measure(model: str, minutes: float, colour: str) -> None:
    """The node's own latency is its diagnostics' mean for each second. The way there and back adds DDS, twice."""
    import dotrack
    from dotrack.recordings.transforms import nanoseconds_of

    cell = ros_cell.Cell(list(dotrack.open_recording(real_data.TRACKS[0].scene).frames(count=_FRAMES)))
    trips: list[float] = []
    cell.node.create_subscription(
        ros_cell.kind("geometry_msgs/PoseStamped"),
        f"/dotrack/{Path(model).stem}/pose",
        lambda pose: trips.append((time.time_ns() - nanoseconds_of(pose.header.stamp)) / 1e6),
        ros_cell.quality(10),
    )
    diagnostics, memory = cell.listen("/diagnostics", "diagnostic_msgs/DiagnosticArray"), []
    with cell.running("ros", "-m", model, "--depth", "/cam/depth/image_raw", "--colour", colour) as node:
        cell.start_camera(reliable=True, colour=colour)
        cell.until(lambda: len(trips) > 60)
        first = len(cell.sent)
        del trips[:], diagnostics[:]
        for _ in range(5):
            cell.wait(12 * minutes)
            memory.append(
                int(Path(f"/proc/{node.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") // 2**20
            )
    own = [float(each.status[0].values[-1].value) for each in diagnostics]
    real_data.print_row(
        f"{'With colour' if colour else 'Depth alone'}, {minutes:g} min",
        f"{len(trips) / (len(cell.sent) - first):.3f}",
        f"{np.mean(own):.1f}, {max(own):.1f}",
        f"{np.mean(trips):.1f}, {np.percentile(trips, 99):.1f}",
        ", ".join(map(str, memory)),
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--inside"]:
        ros_cell.raise_loopback()
        measure(sys.argv[2], float(sys.argv[3]), sys.argv[4])
    else:
        titles = "Images with a pose", "In the node, ms: mean, worst second", "There and back: mean, 99th percentile"
        real_data.print_header("Run", *titles, "Resident MB")
        for minutes, colour in ((0.5, ""), (float(sys.argv[1]) if sys.argv[1:] else 10, "/cam/color/image_raw")):
            command, environment = ros_cell.isolated(
                __file__, "--inside", real_data.trained(real_data.TRACKS[0].mesh), minutes, colour
            )
            subprocess.run(command, env=environment, check=True)
