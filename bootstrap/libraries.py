"""Installing Python libraries from wheels alone: the pinned versions where this machine has them, and else others."""

from __future__ import annotations

import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bootstrap.steps import complaint_of

OPTIONAL_PARTS = {
    "the window": ("pyqt6", "pyqtgraph", "pyopengl", "qtawesome"),
    "live RealSense cameras": ("pyrealsense2",),
    "STEP and IGES files": ("cascadio",),
    "the finer of two ways to simplify a mesh": ("fast-simplification",),
    "ROS and RealSense bags": ("rosbags",),
    "EXR depth": ("openexr",),
    "Record3D's .r3d files": ("lzfse",),
    "scanning": ("open3d", "open3d-cpu"),
    "the benchmark against PoseLib": ("poselib",),
    "the benchmark against small_gicp": ("small_gicp",),
}
_NEWER_FOR_THE_TOOLS = "rich", "typing-extensions"
"""The test tools need newer versions of these than dotrack does."""


def name_of(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0].lower()


@dataclass(frozen=True)
class Installer:
    pip: list[str]
    """The command up to and with `install`."""
    pins: str
    """The text of a constraints file."""

    def install(self, requirements: list[str]) -> None:
        """All of them, but for the optional parts that have no wheel. Exits if another has none."""
        if self._complaint(requirements) is None:
            return
        parts = [[each for each in requirements if name_of(each) in names] for names in OPTIONAL_PARTS.values()]
        needed = [each for each in requirements if not any(each in part for part in parts)]
        if (complaint := self._complaint(needed)) is not None:
            sys.exit(f"{complaint}\nCould not install the libraries; the cause is above. Run this again to retry.")
        for part in filter(None, parts):
            self._complaint(needed + part)  # with what is needed, so that no part brings versions that clash with it

    def _complaint(self, requirements: list[str]) -> str | None:
        """An old system has wheels only of older versions, and a new Python only of newer ones."""
        with tempfile.TemporaryDirectory() as folder:
            constraints = Path(folder, "constraints.txt")
            for limits in (self.pins, self.pins.replace("==", "<="), ""):
                constraints.write_text(limits, encoding="utf-8")
                complaint = complaint_of([*self.pip, "--only-binary=:all:", "-c", str(constraints), *requirements])
                if complaint is None:
                    break
        return complaint


def parts_left_out(requirements: list[str], installed: list[str]) -> list[str]:
    wanted, present = ({name_of(each).replace("-", "_") for each in names} for names in (requirements, installed))
    spelled_alike = {part: {name.replace("-", "_") for name in names} for part, names in OPTIONAL_PARTS.items()}
    return [part for part, names in spelled_alike.items() if names & wanted and not names & present]


def at_lowest(requirement: str) -> str:
    """`numpy>=2.0.0` becomes `numpy==2.0.0`."""
    if name_of(requirement) in _NEWER_FOR_THE_TOOLS:
        return requirement
    versions, semicolon, marker = requirement.partition(";")
    return versions.replace(">=", "==") + semicolon + marker
