"""The node: each new image is tracked, and what comes of it is published."""

import time
from collections import deque
from dataclasses import replace
from typing import Any

from dotrack.app.ros import messages
from dotrack.app.ros.messages import kind
from dotrack.app.ros.outlets import Outlets
from dotrack.app.ros.restarts import Restarts
from dotrack.app.runs.run import TrackedFrame, TrackingRun
from dotrack.cameras.camera import Camera
from dotrack.cameras.ros.library import load_ros, quality
from dotrack.core.tracking.output.result import TrackResult
from dotrack.recordings.source import Frame, Stamp
from dotrack.recordings.writers.ros_names import RosNames

_DIAGNOSTICS_SECONDS = 1.0
_LATENCIES_KEPT = 30


class TrackerNode:
    def __init__(self, node: Any, camera: Camera, run: TrackingRun, with_tf: bool) -> None:
        self._node, self._camera, self._run, names = node, camera, run, RosNames()
        self._outlets, self._restarts = Outlets(node, names, with_tf), Restarts(node, names, camera, run)
        self._results: dict[str, TrackResult] = {}
        self._earlier_tracks: dict[str, int] = {}
        """A restarted tracker counts from 1 again, and an object must never get the same number twice."""
        self.latencies: deque[float] = deque(maxlen=_LATENCIES_KEPT)
        """Seconds from an image's arrival until its poses were published."""
        self._diagnostics = node.create_publisher(kind("diagnostic_msgs/DiagnosticArray"), "/diagnostics", quality(10))
        # Simulated time may stand still, and that is when the diagnostics are wanted.
        clock = load_ros("rclpy.clock")
        node.create_timer(
            _DIAGNOSTICS_SECONDS, self._diagnose, clock=clock.Clock(clock_type=clock.ClockType.STEADY_TIME)
        )
        self._advertise()

    def run(self) -> None:
        """Until the camera is closed, or it is interrupted."""
        for frame in self._camera.frames():
            self._handle(frame)

    def _handle(self, frame: Frame) -> None:
        for name, target in self._restarts.due(frame):
            self._run.put(name, target)
            if name in self._results and not target.family:
                self._earlier_tracks[name] = self._results[name].track
        tracked, stamp, world = self._numbered(self._run.track(frame)), frame.stamp or Stamp(0, ""), self._run.world
        stamped = {}
        if world is None or tracked.camera_pose is not None:
            stamped = self._outlets.publish_poses(
                tracked, messages.header(stamp.nanoseconds, world.name if world else stamp.frame_id)
            )
        self.latencies.append(time.perf_counter() - stamp.arrival)
        before, self._results = self._results, tracked.results
        if [(each.state, each.track) for each in before.values()] != [
            (each.state, each.track) for each in self._results.values()
        ]:
            self._advertise()
            self._diagnose()
        self._outlets.publish_views(tracked, messages.header(*stamp[:2]), self._run.models, stamped)

    def _numbered(self, tracked: TrackedFrame) -> TrackedFrame:
        restarted = {
            name: replace(tracked.results[name], track=earlier + tracked.results[name].track)
            for name, earlier in self._earlier_tracks.items()
        }
        return replace(tracked, results=tracked.results | restarted)

    def _advertise(self) -> None:
        for name in self._run.targets:
            self._outlets.advertise(name)
            self._restarts.offer(name)

    def _diagnose(self) -> None:
        """On either thread."""
        own, world, latencies = self._node.get_fully_qualified_name().strip("/"), self._run.world, list(self.latencies)
        problem = self._camera.problem or (world and world.problem)
        figures = {"frames a second": f"{self._camera.rate or 0:.1f}", "dropped": self._camera.dropped}
        figures["latency ms"] = f"{1000 * sum(latencies) / max(len(latencies), 1):.2f}"
        level, text = (
            ("ERROR", problem) if problem else ("OK", "images come") if latencies else ("WARN", "no image yet")
        )
        statuses = [messages.status(f"{own}: camera", level, text, **figures)]
        for name, result in self._results.items():
            is_stale = bool(self._camera.problem)
            statuses.append(
                messages.status(f"{own}: {name}", "STALE", "no images")
                if is_stale
                else messages.status_of(f"{own}: {name}", result)
            )
        head = messages.header(self._node.get_clock().now().nanoseconds, "")
        self._diagnostics.publish(kind("diagnostic_msgs/DiagnosticArray")(header=head, status=statuses))
