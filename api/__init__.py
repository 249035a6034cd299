"""Track rigid objects in 6 degrees of freedom in depth images.

The names here are the public API, and docs/python.md describes them. Each is imported on first use, so that
`import dotrack` costs nothing. Everything in the modules and sub-packages may change.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dotrack.cameras.device import CameraError as CameraError
    from dotrack.cameras.drivers import open_camera as open_camera
    from dotrack.core.denoising.denoise import Denoised as Denoised
    from dotrack.core.errors import CancelledError as CancelledError
    from dotrack.core.errors import DotrackError as DotrackError
    from dotrack.core.errors import InputError as InputError
    from dotrack.core.geometry.camera import Intrinsics as Intrinsics
    from dotrack.core.geometry.lens import Lens as Lens
    from dotrack.core.geometry.mesh import Mesh as Mesh
    from dotrack.core.pnp.solve import CameraPose as CameraPose
    from dotrack.core.registration.model import RegistrationModel as RegistrationModel
    from dotrack.core.registration.register import Registration as Registration
    from dotrack.core.registration.register import register as register
    from dotrack.core.scanning.scan import Scan as Scan
    from dotrack.core.scanning.scanner import Scanner as Scanner
    from dotrack.core.scanning.scanner import ScanStatus as ScanStatus
    from dotrack.core.tracking.model import TrackingModel as TrackingModel
    from dotrack.core.tracking.observation import View as View
    from dotrack.core.tracking.output.result import TrackResult as TrackResult
    from dotrack.core.tracking.stills import find as find
    from dotrack.core.tracking.tracker import InstanceTracker as InstanceTracker
    from dotrack.core.tracking.tracker import MultiTracker as MultiTracker
    from dotrack.core.tracking.tracker import Tracker as Tracker
    from dotrack.core.tracking.tracks import State as State
    from dotrack.diagnosis import diagnose as diagnose
    from dotrack.models.library import load_model as load_model
    from dotrack.models.model_file import save_model as save_model
    from dotrack.problem_training import train_denoising as train_denoising
    from dotrack.problem_training import train_registration as train_registration
    from dotrack.recordings.formats import open_recording as open_recording
    from dotrack.scanning import save_scan as save_scan
    from dotrack.scanning import scan as scan
    from dotrack.solvers import denoise as denoise
    from dotrack.solvers import match_photograph as match_photograph
    from dotrack.solvers import solve_pnp as solve_pnp
    from dotrack.training import train as train

_HOMES = {
    "CameraError": "cameras.device",
    "CameraPose": "core.pnp.solve",
    "CancelledError": "core.errors",
    "Denoised": "core.denoising.denoise",
    "DotrackError": "core.errors",
    "InputError": "core.errors",
    "InstanceTracker": "core.tracking.tracker",
    "Intrinsics": "core.geometry.camera",
    "Lens": "core.geometry.lens",
    "Mesh": "core.geometry.mesh",
    "MultiTracker": "core.tracking.tracker",
    "Registration": "core.registration.register",
    "RegistrationModel": "core.registration.model",
    "Scan": "core.scanning.scan",
    "ScanStatus": "core.scanning.scanner",
    "Scanner": "core.scanning.scanner",
    "State": "core.tracking.tracks",
    "TrackResult": "core.tracking.output.result",
    "Tracker": "core.tracking.tracker",
    "TrackingModel": "core.tracking.model",
    "View": "core.tracking.observation",
    "denoise": "solvers",
    "diagnose": "diagnosis",
    "find": "core.tracking.stills",
    "load_model": "models.library",
    "match_photograph": "solvers",
    "open_camera": "cameras.drivers",
    "open_recording": "recordings.formats",
    "register": "core.registration.register",
    "save_model": "models.model_file",
    "save_scan": "scanning",
    "scan": "scanning",
    "solve_pnp": "solvers",
    "train": "training",
    "train_denoising": "problem_training",
    "train_registration": "problem_training",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'dotrack' has no attribute {name!r}")
        importlib.import_module("dotrack.core.environment").warn_of_opencv_clash()
        return getattr(importlib.import_module(f"dotrack.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
