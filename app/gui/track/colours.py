"""The switch for tracking with colour, and saving the colours that were learned."""

from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox

from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.results.learned import save_colours
from dotrack.core.errors import DotrackError
from dotrack.models import library
from dotrack.trainers.progress import OnProgress, Progress

_PATIENCE = 10.0
"""Seconds to wait for the frame that is being tracked."""


class Colours:
    def __init__(self, shell: Shell, session: Session, selected: Callable[[], str | None]) -> None:
        self._shell, self._session, self._selected = shell, session, selected
        self.switch = QCheckBox("Use colour")
        self.switch.setToolTip("Track with colour as well as depth, where the source has it")
        self.switch.toggled.connect(self._apply)
        self.switch.setChecked(shell.settings.get("use colour", True))
        self.save_action = shell.action(
            "Save the learned co&lours…",
            self._save,
            "Keep them in the selected object's model, so that the next run starts with the right face",
            icon="palette-outline",
        )
        self.save_action.setIconText("Save colours")
        session.use_colour(self.switch.isChecked())
        session.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        self.save_action.setEnabled(bool(self._session.playback and self._session.targets))

    def _apply(self, with_colour: bool) -> None:
        self._session.use_colour(with_colour)
        self._shell.settings.set("use colour", with_colour)

    def _save(self) -> None:
        name, playback = self._selected(), self._session.playback
        if not (name and playback):
            return
        kinds, stem = {f"Model (*{library.SUFFIX})": library.SUFFIX}, self._session.targets[name].model.name
        if not (
            path := self._shell.ask_destination("Save the model with its colours", str(_suggested(stem)), kinds)[0]
        ):
            return
        learned = playback.learned_models()

        def work(on_progress: OnProgress) -> str:
            on_progress(Progress(0, "Saving the colours"))
            if not (wait([learned], _PATIENCE).done and name in learned.result()):
                raise DotrackError(f"{name} is not being tracked now")
            return save_colours(learned.result()[name], Path(path))

        self._shell.run(work, self._shell.banner.tell, "Nothing was written.", "Saving the colours")


def _suggested(name: str) -> Path:
    """Its file in the library, or a new one there."""
    own = library.library_folder() / f"{name}{library.SUFFIX}"
    with suppress(OSError):
        own.parent.mkdir(parents=True, exist_ok=True)
    return own if own.exists() else own.with_name(f"{library.free_name(name)}{library.SUFFIX}")
