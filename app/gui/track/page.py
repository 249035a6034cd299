"""The Track page: it lays the parts out. `Session` holds the state."""

from PyQt6.QtCore import QByteArray, Qt, QTimer
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QSplitter, QStackedWidget, QWidget

from dotrack.app.gui.fields import action_button, column, row
from dotrack.app.gui.messages import heading
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.track.colours import Colours
from dotrack.app.gui.track.diagnosing import Diagnosing
from dotrack.app.gui.track.editing import Editing
from dotrack.app.gui.track.finding import Finding
from dotrack.app.gui.track.frame_views import FrameViews
from dotrack.app.gui.track.keeping import Keeping
from dotrack.app.gui.track.look_panel import LookPanel
from dotrack.app.gui.track.object_list import ObjectList
from dotrack.app.gui.track.opening import Opening
from dotrack.app.gui.track.passes import Passes
from dotrack.app.gui.track.plots import Plots
from dotrack.app.gui.track.reopening import Reopening
from dotrack.app.gui.track.saving import Saving
from dotrack.app.gui.track.start_view import StartView
from dotrack.app.gui.track.status import StatusBar
from dotrack.app.gui.track.transport import Transport
from dotrack.app.runs.playback import Shown

_REFRESH_MS = 125
"""Numbers and plots that changed with every frame could not be read, and would cost more than the tracking."""


class TrackPage(QStackedWidget):
    def __init__(self, shell: Shell, session: Session, train: QAction, add: QAction, scan: QAction) -> None:
        super().__init__()
        self._shell, self._session = shell, session
        self.saving = Saving(shell, session)
        self.keeping = Keeping(shell, session, self.saving)
        self.opening = Opening(shell, session, self.keeping.may_leave)
        self.reopening = Reopening(shell, session, self.keeping, self.saving)
        self.opening.work_requested.connect(self.reopening.open)
        self.start_view = StartView(shell, session, self.opening, train, add, scan)
        self.views, self.objects, self.look = FrameViews(shell, session), ObjectList(session), LookPanel(shell, session)
        self.passes, selected = Passes(shell, session), self.objects.selected
        self.finding = Finding(shell, session, self.passes, self.views, selected)
        self.editing, self.colours = Editing(shell, session, selected), Colours(shell, session, selected)
        self.transport, self.plots = Transport(shell, session, selected), Plots(shell.theme)
        self.objects.currentItemChanged.connect(self.editing.refresh)
        self.plots.clicked.connect(lambda position: session.go_to(position) if session.recording else None)
        self.status = StatusBar(shell, session)
        self._diagnosing = Diagnosing(shell, session)
        self._lay_out(add)
        self.view_actions = [
            self._toggle("Colour", self.views.colour_view, "image-outline", True),
            self._toggle("Depth", self.views.depth_view, "gradient-horizontal", True),
            self._toggle("3D", self.views.scene_view, "cube-outline", False),
            self._toggle("Plots", self.plots, "chart-line", True),
        ]
        self._refreshed: Shown | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)
        session.source_changed.connect(lambda: self.setCurrentIndex(int(session.source is not None)))

    def refresh(self) -> None:
        self.status.refresh()
        self.keeping.refresh()
        if not (shown := self._session.shown):
            return
        self.transport.timeline.refresh()
        if self.plots.isVisible():
            self.plots.show_document(self._session.document, self.objects.selected(), shown.position)
        if shown is not self._refreshed:
            self._refreshed = shown
            self.objects.show_results(shown)
            self.look.show_range(shown.near_far)

    def save_layout(self) -> None:
        for key, splitter in self._splitters.items():
            self._shell.settings.set(f"layout/{key}", splitter.saveState())

    def _lay_out(self, add: QAction) -> None:
        finders = self.finding.auto_action, self.finding.click_action, self.finding.hand_action
        panel = column(
            (self.objects, 1),
            row(action_button(add), action_button(self.editing.remove_action)),
            heading("Find it in this frame, and track on"),
            row(*map(action_button, finders)),
            row(action_button(self.passes.whole_action), action_button(self.editing.turn_action)),
            row(self.colours.switch, action_button(self.colours.save_action)),
            heading("Look"),
            self.look,
            margin=8,
            spacing=6,
        )
        self.pictures = column((self.views, 1))
        self.finding.bar.float_over(self.pictures)
        stage = _split(
            Qt.Orientation.Vertical,
            column((self.pictures, 1), self.transport, spacing=0),
            self.plots,
            130,
        )
        whole = _split(Qt.Orientation.Horizontal, stage, panel, 320)
        self._splitters = {"plots": stage, "objects": whole}
        for key, splitter in self._splitters.items():
            splitter.restoreState(self._shell.settings.get(f"layout/{key}", QByteArray()))
        self.addWidget(self.start_view)
        self.addWidget(whole)

    def _toggle(self, name: str, widget: QWidget, icon: str, shown: bool) -> QAction:
        def apply() -> None:
            widget.setVisible(action.isChecked())
            self._shell.settings.set(f"show/{name}", action.isChecked())
            self.views.setSizes([10_000] * self.views.count())
            self.views.draw_scene()

        key = f"Alt+{1 + ('Colour', 'Depth', '3D', 'Plots').index(name)}"
        action = self._shell.action(
            name, apply, f"Show or hide the {name if name == '3D' else name.lower()} view", key, icon
        )
        action.setCheckable(True)
        action.setChecked(self._shell.settings.get(f"show/{name}", shown))
        apply()
        return action


def _split(orientation: Qt.Orientation, main: QWidget, side: QWidget, side_size: int) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.addWidget(main)
    splitter.addWidget(side)
    splitter.setChildrenCollapsible(False)
    splitter.setStretchFactor(0, 1)
    splitter.setSizes([500, side_size])
    return splitter
