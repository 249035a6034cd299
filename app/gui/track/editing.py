"""The edits that need no tracking: undo and redo, removing an object, turning its poses, and loading some."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from PyQt6.QtGui import QKeySequence

from dotrack.app.document.document import Subject
from dotrack.app.document.loading import load_poses, put_poses
from dotrack.app.document.review import counted, shortcomings
from dotrack.app.document.rows import UNCERTAIN
from dotrack.app.document.turning import remove_correction, turn_range, turns_of
from dotrack.app.gui.messages import plain_caption
from dotrack.app.gui.session import Session, prepare_tracker
from dotrack.app.gui.shell import Shell, name_filter
from dotrack.app.gui.track.turn_dialog import TurnDialog
from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError
from dotrack.trainers.progress import OnProgress

POSE_SUFFIXES = ".jsonl", ".ndjson", ".csv", ".tum"
"""Those that nothing else has. A .txt file or a bag may hold poses too."""


class Editing:
    def __init__(self, shell: Shell, session: Session, selected: Callable[[], str | None]) -> None:
        self._shell, self._session, self._selected = shell, session, selected
        self.undo_action = shell.action("&Undo", session.undo, "Take the last edit back", "Ctrl+Z", "undo")
        self.redo_action = shell.action("&Redo", session.redo, "Make that edit again", "Ctrl+Shift+Z", "redo")
        self.redo_action.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        self.remove_action = shell.action(
            "&Remove the object", self._remove, "Remove the selected object and its poses", "Del", "minus"
        )
        self.turn_action = shell.action(
            "Turn to a &look-alike…",
            self._ask_turn,
            "Turn a range of the selected object's poses",
            "R",
            "rotate-3d-variant",
        )
        self.copies_action = shell.action(
            "Track every &copy",
            self._toggle_copies,
            "Take up all copies of the selected object that come into view",
            "A",
        )
        self.copies_action.setCheckable(True)
        self.unpin_action = shell.action(
            "Remove the &correction", self._unpin, "The selected object's, in this frame or before it", "Shift+Del"
        )
        self.load_action = shell.action("Load p&oses…", self._ask_poses, "Review poses that were exported", "Ctrl+I")
        self.load_folder_action = shell.action(
            "Load a folder of pos&es…", self._ask_folder, "Review 4x4 matrices or a bag that were exported"
        )
        self.remove_action.setIconText("Remove")
        self.turn_action.setIconText("Turn…")
        session.changed.connect(self.refresh)
        session.undo_stack.grown.connect(self.refresh)
        self.refresh()

    def turn(self, name: str, positions: range, motion: Floats) -> None:
        count = turn_range(self._session.begin_edit(f"Turn {name}"), name, positions, motion)
        self._session.edited([name])
        caveats = shortcomings(self._session.document, [name])
        self._shell.banner.tell(" ".join([f"Turned {counted(count, 'pose')}.", *caveats]))

    def load(self, path: Path) -> None:
        session, recording, targets = self._session, self._session.recording, self._session.targets
        if recording is None:
            return

        def work(on_progress: OnProgress) -> Mapping[str, Subject]:
            subjects = load_poses(path, recording, targets, on_progress)
            prepare_tracker((subject.target for subject in subjects.values()), on_progress)
            return subjects

        def done(subjects: Mapping[str, Subject]) -> None:
            session.set_playing(False)
            put_poses(session.begin_edit(f"Load {path.name}"), subjects)
            session.edited(subjects)
            caveats = shortcomings(session.document, subjects)
            self._shell.banner.tell(" ".join([f"Loaded the poses of {', '.join(subjects)}.", *caveats]))

        session.readers.append(self._shell.run(work, done, "Nothing has changed."))

    def refresh(self) -> None:
        session, stack = self._session, self._session.undo_stack
        self.undo_action.setEnabled(stack.canUndo())
        self.redo_action.setEnabled(stack.canRedo())
        for action, verb, text in (
            (self.undo_action, "&Undo", stack.undoText()),
            (self.redo_action, "&Redo", stack.redoText()),
        ):
            action.setText(f"{verb}: {plain_caption(text)}" if text else verb)
        for action in (self.remove_action, self.copies_action):
            action.setEnabled(bool(session.targets))
        selected = session.targets.get(self._selected() or "")
        self.copies_action.setChecked(bool(selected and selected.family))
        for action in (self.turn_action, self.unpin_action):
            action.setEnabled(bool(session.recording and session.targets))
        for action in (self.load_action, self.load_folder_action):
            action.setEnabled(session.recording is not None)

    def _remove(self) -> None:
        if name := self._selected():
            count = int((self._session.document.rows(name, field="state") >= UNCERTAIN).sum())
            self._session.remove(name)
            if count:
                self._shell.banner.tell(f"Removed {name} and its {counted(count, 'pose')}. Undo brings them back.")

    def _toggle_copies(self) -> None:
        """Objects that have the same model become its first copies."""
        session, targets = self._session, self._session.targets
        if not (own := targets.get(self._selected() or "")):
            return
        edit = session.begin_edit(f"Track {'no more copies' if own.family else 'every copy'} of {own.model.name}")
        for name, target in targets.items():
            if target.model.name == own.model.name:
                edit.retarget(name, replace(target.copy(), instances=1 if own.family else None))
        session.edited()
        if session.recording and not own.family:
            self._shell.banner.tell(
                "Copies are now looked for in frames that are not tracked yet, and by Track all (T)."
            )

    def _unpin(self) -> None:
        session, name = self._session, self._selected()
        if not (name and session.shown):
            return
        rows = session.document.rows(name, 0, session.shown.position + 1)
        if not len(corrections := np.flatnonzero(rows["is_correction"])):
            raise InputError(f"{name} has no correction in this frame or before it")
        remove_correction(session.begin_edit(f"Remove a correction of {name}"), name, int(corrections[-1]))
        session.edited()
        self._shell.banner.tell(f"Removed the correction in frame {rows['number'][corrections[-1]]}. Its pose stays.")

    def _ask_turn(self) -> None:
        name, shown = self._selected(), self._session.shown
        if not (name and shown):
            return
        if not (turns := turns_of(self._session.targets[name].model)):
            raise InputError(f"{name} has no look-alike poses. To mend a wrong one, click on it or place it by hand")
        self._session.set_playing(False)
        dialog = TurnDialog(self._shell, self._session, name, shown.position, turns)
        dialog.accepted.connect(lambda: self.turn(name, dialog.positions, dialog.motion))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _ask_poses(self) -> None:
        if path := self._shell.ask_file("Load poses", name_filter("Poses", *POSE_SUFFIXES, ".txt", ".db3", ".mcap")):
            self.load(Path(path))

    def _ask_folder(self) -> None:
        if path := self._shell.ask_folder("Load a folder of poses"):
            self.load(Path(path))
