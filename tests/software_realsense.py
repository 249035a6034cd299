"""A RealSense with no hardware: the real SDK's software device, fed with frames."""

import itertools
import threading

import numpy as np
import pyrealsense2 as rs

from dotrack.cameras.realsense import context

DEPTH_UNITS = 0.0001
"""Not the usual millimetre, so that code that does not ask fails."""
RECORDING_NAME = "take.db3" if hasattr(rs.context, "convert_bag_to_db3") else "take.bag"
"""Each version of the SDK writes only one of the two."""
_serials = itertools.count(1000)


def rs_intrinsics(camera, width=640, height=480, model=rs.distortion.brown_conrady, coefficients=(0,) * 5):
    made = rs.intrinsics()
    made.width, made.height, made.model, made.coeffs = width, height, model, list(coefficients)
    made.fx, made.fy, made.ppx, made.ppy = camera.pinhole
    return made


class SoftwareRealSense:
    """As a context manager it is plugged in and plays its frames back and forth. `sent` maps its numbers to them."""

    def __init__(self, frames, usb="3.2", modes=((640, 480, 30),), colour_from_depth=None, name="D400", lens=None):
        """`lens` is the depth's distortion model and coefficients."""
        self.frames, self.serial, self.sent = frames, str(next(_serials)), []
        self.sends_colour, self._lens = True, lens or ()
        self.device = rs.software_device()
        info = rs.camera_info
        for key, text in {
            info.serial_number: self.serial,
            info.name: f"Software {name}",
            info.usb_type_descriptor: usb,
        }.items():
            (self.device.update_info if self.device.supports(key) else self.device.register_info)(key, text)
        self.sensors = self.device.add_sensor("Depth"), self.device.add_sensor("Colour")
        self.profiles = {mode: self._add_mode(2 * index, *mode) for index, mode in enumerate(modes)}
        self.sensors[0].add_read_only_option(rs.option.depth_units, DEPTH_UNITS)
        motion, pose = rs.extrinsics(), np.eye(4) if colour_from_depth is None else colour_from_depth
        motion.rotation, motion.translation = pose[:3, :3].T.ravel().tolist(), pose[:3, 3].tolist()
        for depth, colour in self.profiles.values():
            depth.register_extrinsics_to(colour, motion)
        self.device.create_matcher(rs.matchers.default)
        self.flowing, self._over = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._play, daemon=True)

    def __enter__(self):
        # The context keeps only a weak reference, and is told of the device only through this callback.
        added = []
        context().set_devices_changed_callback(lambda event: added.append(event.get_new_devices()))
        self.device.add_to(context())
        self._added = added
        self.flowing.set()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._over.set()
        self._thread.join()
        context().set_devices_changed_callback(lambda event: None)
        self._added.clear()
        self.device = self.sensors = self.profiles = None
        # A context lists the device for as long as anything refers to it, be that garbage or a logged error.
        context.cache_clear()

    def record(self, path, compressed):
        """Write its frames with the SDK's own recorder."""
        recorder, profiles = rs.recorder(str(path), self.device, compressed), next(iter(self.profiles.values()))
        for sensor, profile in zip(self.sensors, profiles, strict=True):
            sensor.open(profile)
            sensor.start(lambda frame: None)
        for frame in self.frames:
            self._send(frame, profiles)
            self._over.wait(0.033)
        self._over.wait(0.5)
        for sensor in self.sensors:
            sensor.stop()
            sensor.close()
        del recorder
        return path

    def occupy(self, index):
        """Open the depth sensor (0) or the colour sensor (1), as another program would."""
        self.sensors[index].open(next(iter(self.profiles.values()))[index])

    def active_mode(self):
        videos = [profile.as_video_stream_profile() for profile in self.sensors[0].get_active_streams()]
        return (videos[0].width(), videos[0].height(), videos[0].fps()) if videos else None

    def _add_mode(self, uid, width, height, rate):
        profiles = []
        for sensor, kind in zip(
            self.sensors, ((rs.stream.depth, rs.format.z16, 2), (rs.stream.color, rs.format.rgb8, 3)), strict=True
        ):
            stream = rs.video_stream()
            stream.type, stream.fmt, stream.bpp = kind
            stream.uid, stream.width, stream.height, stream.fps = uid + len(profiles), width, height, rate
            stream.intrinsics = rs_intrinsics(
                self.frames[0].intrinsics, width, height, *(() if profiles else self._lens)
            )
            profiles.append(sensor.add_video_stream(stream))
        return profiles

    def _play(self):
        frames = itertools.cycle([*self.frames, *self.frames[-2:0:-1]])
        while not self._over.wait(1 / 32):
            if self.flowing.is_set() and (mode := self.active_mode()) and mode[1::-1] == self.frames[0].depth.shape:
                self._send(next(frames), self.profiles[mode])

    def _send(self, frame, profiles):
        depth = (frame.depth * (frame.depth_scale / DEPTH_UNITS)).round().astype(np.uint16)
        self.sent.append(frame)
        for sensor, profile, pixels in zip(self.sensors, profiles, (depth, frame.colour), strict=True):
            image = rs.software_video_frame()
            image.pixels, image.stride, image.bpp = pixels, pixels.strides[0], pixels.strides[1]
            image.timestamp, image.domain = (len(self.sent) - 1) * 1000 / 30, rs.timestamp_domain.hardware_clock
            image.frame_number, image.profile = len(self.sent), profile.as_video_stream_profile()
            if pixels is depth or self.sends_colour:
                sensor.on_video_frame(image)
