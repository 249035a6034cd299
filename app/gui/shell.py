"""What every page and dialog shares."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QFileDialog, QWidget

from dotrack.app.gui.messages import Banner, Button, ask, explain
from dotrack.app.gui.settings import Settings
from dotrack.app.gui.tasks import Task, Tasks, Work
from dotrack.app.gui.theme import Theme
from dotrack.core.errors import CancelledError
from dotrack.models.library import SUFFIX
from dotrack.models.shapes import SHAPE_SUFFIXES
from dotrack.recordings.images import COLOUR_SUFFIXES, FLOAT_ONLY_SUFFIXES


def name_filter(title: str, *suffixes: str) -> str:
    return f"{title} ({' '.join(f'*{suffix} *{suffix.upper()}' for suffix in suffixes)})"


SHAPE_FILES = name_filter("Meshes and point clouds", *SHAPE_SUFFIXES)
MODEL_FILES = name_filter("Models", SUFFIX)
IMAGE_FILES = name_filter("Images", *COLOUR_SUFFIXES, *FLOAT_ONLY_SUFFIXES)


class Shell:
    def __init__(self, window: QWidget) -> None:
        self.window = window
        self.settings, self.theme, self.tasks = Settings(), Theme(), Tasks()
        self.theme.apply(self.settings.get("theme", "System"))
        self.banner = Banner()

    def action(self, text: str, respond: Callable[[], object], tip: str, key: str = "", icon: str = "") -> QAction:
        def guarded() -> None:
            try:
                respond()
            except Exception as error:  # the app carries on
                self.banner.warn(explain(error))

        action = QAction(text, self.window)
        action.setShortcut(QKeySequence(key))
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{tip} ({shortcut})" if shortcut else tip)
        action.triggered.connect(guarded)
        if icon:
            self.theme.dress(action, icon)
        return action

    def run(self, work: Work, done: Callable[[Any], None], next_step: str, at_stake: str = "") -> Task:
        """In the background. An error goes to the banner, followed by `next_step`. `at_stake` is as in `Task`."""
        return self.tasks.start(work, done, lambda error: self.complain(error, next_step), at_stake=at_stake)

    def complain(self, error: Exception, next_step: str = "") -> None:
        (self.banner.tell if isinstance(error, CancelledError) else self.banner.warn)(explain(error, next_step))

    def may_end(self, tasks: Sequence[Task]) -> bool:
        """Asks first, if there are any."""
        question = "\n".join(f"{what} is not finished." for what in dict.fromkeys(task.at_stake for task in tasks))
        captions = {Button.Discard: "Stop it", Button.Cancel: "Let it go on"}
        return not tasks or ask(self.window, question, Button.Discard | Button.Cancel, captions) is Button.Discard

    def ask_file(self, title: str, kinds: str) -> str:
        return self._remembered(
            QFileDialog.getOpenFileName(self.window, title, self._folder, f"{kinds};;All files (*)")[0]
        )

    def ask_folder(self, title: str) -> str:
        return self._remembered(QFileDialog.getExistingDirectory(self.window, title, self._folder))

    def ask_destination(self, title: str, name: str, kinds: dict[str, str]) -> tuple[str, str]:
        """`kinds` has the ending for each filter. Returns the path, or "", and the chosen filter."""
        path, kind = QFileDialog.getSaveFileName(self.window, title, str(Path(self._folder) / name), ";;".join(kinds))
        ending = kinds.get(kind, "")
        if path and ending and not re.fullmatch(r"\.[a-z]\w{1,6}", Path(path).suffix.lower()):  # "take 1.5" has none
            path += ending
            if not self.may_replace(Path(path)):
                return "", kind
        return self._remembered(path), kind

    def may_replace(self, path: Path) -> bool:
        """For a name that the file dialog has not asked about."""
        question = f"{path} exists already. Replace it?"
        return not os.path.lexists(path) or ask(self.window, question, Button.Yes | Button.No) is Button.Yes

    @property
    def _folder(self) -> str:
        return self.settings.get("folder", str(Path.cwd()))

    def _remembered(self, path: str) -> str:
        if path:
            self.settings.set("folder", str(Path(path).parent))
        return path
