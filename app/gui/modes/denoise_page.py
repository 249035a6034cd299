"""Denoise: an image before and after, with linked zoom."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from PyQt6.QtWidgets import QSpinBox

from dotrack import solvers
from dotrack.app.drawing.overlay import colourise, suitable_range
from dotrack.app.gui.fields import FileField, button, choices, row
from dotrack.app.gui.modes.page import ModePage
from dotrack.app.gui.picture_view import PictureView
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import IMAGE_FILES, Shell
from dotrack.app.problems import samples
from dotrack.app.reports.result_report import describe_denoising
from dotrack.app.results.overwriting import refuse_to_overwrite
from dotrack.core.arrays import Array, Bytes
from dotrack.core.denoising.denoise import Denoised, white_of
from dotrack.core.denoising.holes import DEFAULT_MAX_HOLE
from dotrack.core.denoising.survey import is_depth, without_marks
from dotrack.core.geometry.depth import check_depth
from dotrack.recordings.images import read_image, write_image

_NOISES: dict[str, object] = {"Salt and pepper": "salt-pepper", "Random values": "random", "Both": "mixed"}


@dataclass(frozen=True, eq=False)
class _Outcome:
    original: Array
    """Colour is BGR, as in its file."""
    is_depth: bool
    cleaned: Denoised
    pictures: tuple[Bytes, Bytes]
    psnr: tuple[float, float] | None
    """Before and after, where the noise was added here."""


class DenoisePage(ModePage):
    def __init__(self, shell: Shell, session: Session) -> None:
        super().__init__(shell, "denoising")
        self._session = session
        self.outcome: _Outcome | None = None
        self.image = FileField("Grey, colour or depth", lambda: shell.ask_file("Choose an image", IMAGE_FILES))
        self.depth_button = button("Take the current depth frame", self.take_depth, "From the Track page")
        self.added, self.share = (
            choices({"None": None, **_NOISES}, "Spoil a clean image, to see how much comes back"),
            QSpinBox(),
        )
        self.share.setRange(1, 95)
        self.share.setValue(50)
        self.share.setSuffix(" %")
        self.share.setKeyboardTracking(False)
        self.share.setToolTip("The share of the pixels to spoil")
        self.removed = choices({"Automatic": "auto", **_NOISES}, "The kind of noise that the image has")
        self.max_hole = QSpinBox()
        self.max_hole.setRange(0, 9999)
        self.max_hole.setValue(round(DEFAULT_MAX_HOLE))
        self.max_hole.setSuffix(" pixels across")
        self.max_hole.setKeyboardTracking(False)
        self.max_hole.setToolTip("Wider holes in depth stay unmeasured, as what lies in them cannot be known")
        self.form.addRow("&Image", self.image)
        self.form.addRow("", self.depth_button)
        self.form.addRow("&Add noise", row((self.added, 1), self.share))
        self.form.addRow("&Remove", self.removed)
        self.form.addRow("&Holes up to", self.max_hole)
        self.before, self.after = PictureView("Before", "Run the sample, or choose an image."), PictureView("After")
        self.before.link(self.after)
        for view in (self.before, self.after):
            view.setToolTip("The wheel zooms both, dragging pans, and a right click fits")
        self.image.chosen.connect(self._open)
        for signal in (
            self.added.activated,
            self.share.valueChanged,
            self.removed.activated,
            self.max_hole.valueChanged,
        ):
            signal.connect(self._run_again)
        purpose = "Remove salt-and-pepper or random-valued noise from an image, or fill the holes in depth."
        self.lay_out("Denoise", purpose, row(self.before, self.after, spacing=2))

    def run_sample(self) -> None:
        self.added.setCurrentIndex(self.added.currentIndex() or 1)
        self._run(samples.sample_image)

    def take_depth(self) -> None:
        if shown := self._session.shown:
            self._run(lambda: shown.tracked.frame.depth, depth=True)
        else:
            self.shell.banner.warn("There is no depth frame yet. Open a camera or a recording on the Track page first.")

    def save(self) -> None:
        kinds, outcome, source = {"PNG (*.png)": ".png", "TIFF (*.tif)": ".tif"}, self.outcome, self.image.path
        path = self.shell.ask_destination("Save the image", "denoised", kinds)[0]

        def work() -> None:
            refuse_to_overwrite(Path(path), [source])
            if outcome:
                write_image(Path(path), outcome.cleaned.image)

        self.write(path, work)

    def _open(self) -> None:
        path = Path(self.image.path)
        self.added.setCurrentIndex(0)
        self.before.fit()
        self._run(lambda: read_image(path))

    def _run_again(self) -> None:
        if outcome := self.outcome:
            self._run(lambda: outcome.original, outcome.is_depth)

    def _run(self, load: Callable[[], Array], depth: bool | None = None) -> None:
        added, share, removed = self.added.currentData(), self.share.value() / 100, self.removed.currentData()
        max_hole = self.max_hole.value()

        def work(_: object) -> _Outcome:
            original = load()
            as_depth = is_depth(original) if depth is None else depth
            is_spoiled = added and not as_depth and original.dtype.kind == "u"
            noisy = samples.with_noise(original, added, share) if is_spoiled else original
            cleaned = solvers.denoise(noisy, "auto" if as_depth else removed, depth=as_depth, max_hole=max_hole)
            before, after = (_picture(each, original, as_depth) for each in (noisy, cleaned.image))
            psnr = [cv2.PSNR(original, each, white_of(original)) for each in (noisy, cleaned.image) if is_spoiled]
            return _Outcome(original, as_depth, cleaned, (before, after), (psnr[0], psnr[1]) if psnr else None)

        self.solve(work, self._show)

    def _show(self, outcome: _Outcome) -> None:
        self.outcome = outcome
        self.report.setText(f"Found {describe_denoising(outcome.cleaned)}.")
        for control in (self.added, self.share, self.removed):
            control.setEnabled(not outcome.is_depth)
        self.max_hole.setEnabled(outcome.is_depth)
        for index, (view, title) in enumerate(((self.before, "Before"), (self.after, "After"))):
            view.caption = f"{title}: PSNR {outcome.psnr[index]:.1f} dB" if outcome.psnr else title
            view.show_picture(outcome.pictures[index])


def _picture(image: Array, original: Array, as_depth: bool) -> Bytes:
    if as_depth:
        shown, whole = (without_marks(check_depth(each)) for each in (image, original))
        return colourise(shown, 1.0, suitable_range(whole, 1.0))
    eight_bits = image if image.dtype == np.uint8 else (image * np.float32(255 / white_of(image))).astype(np.uint8)
    return np.ascontiguousarray(eight_bits if image.ndim == 2 else eight_bits[:, :, [2, 1, 0, 3][: image.shape[2]]])
