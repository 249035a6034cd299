"""pylibfreenect2, as far as it is used. KINECT2_FAULT makes it misbehave in the ways that the real one does."""

import ctypes
import os
import time
from types import SimpleNamespace

import numpy as np

MIRRORED = np.full((424, 512), 2000, np.float32)
MIRRORED[100, 50], MIRRORED[0, :3] = 1000, (np.nan, np.inf, -1)
FrameType = SimpleNamespace(Color=1, Depth=4)


def nothing(*_):
    pass


def block(*_):
    time.sleep(1000)


def Frame(*_):
    def asarray(dtype):
        return MIRRORED if dtype is np.float32 else np.full((424, 512, 4), (1, 2, 3, 0), dtype)

    return SimpleNamespace(asarray=asarray, timestamp=8000)


def Freenect2():
    fault = os.environ.get("KINECT2_FAULT")
    device = SimpleNamespace(
        **dict.fromkeys(("setIrAndDepthFrameListener", "start", "close", "getColorCameraParams"), nothing),
        setColorFrameListener=(lambda _: ctypes.string_at(0)) if fault == "null device" else nothing,
        stop=block if fault == "silent" else nothing,
        getIrCameraParams=lambda: SimpleNamespace(fx=365, fy=365, cx=250.5, cy=200.5),
    )
    return SimpleNamespace(
        enumerateDevices=lambda: 1, getDeviceSerialNumber=lambda _: b"42", openDevice={b"42": device}.get
    )


def SyncMultiFrameListener(kinds):
    is_silent = os.environ.get("KINECT2_FAULT") == "silent"
    return SimpleNamespace(
        hasNewFrame=lambda: not is_silent,
        waitForNewFrame=block if is_silent else lambda: {"color": Frame(), "depth": Frame()},
        release=nothing,
    )


def Registration(*_):
    return SimpleNamespace(apply=nothing)


setGlobalLogger = nothing
