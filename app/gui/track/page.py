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
from dotrack.app.gui.track.finding import Finding
from dotrack.app.gui.track.frame_views import FrameViews
from dotrack.app.gui.track.look_panel import LookPanel
from dotrack.app.gui.track.object_list import ObjectList
from dotrack.app.gui.track.opening import Opening
from dotrack.app.gui.track.plots import Plots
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
        self.opening = Opening(shell, session, self.saving.may_leave)
        self.start_view = StartView(shell, session, self.opening, train, add, scan)
        self.views, self.objects, self.look = FrameViews(shell, session), ObjectList(session), LookPanel(shell, session)
        self.finding = Finding(shell, session, self.views, self.objects.selected)
        self.colours = Colours(shell, session, self.objects.selected)
        self.transport, self.plots, self.status = (
            Transport(shell, session),
            Plots(shell.theme),
            StatusBar(shell, session),
        )
        self._diagnosing = Diagnosing(shell, session)
        self.remove_action = shell.action(
            "&Remove the object", self._remove, "Stop tracking the selected object", "Del", "minus"
        )
        self.remove_action.setIconText("Remove")
        self._lay_out(add)
        self.view_actions = [
            self._toggle("Colour", self.views.colour_view, "image-outline", True),
            self._toggle("Depth", self.views.depth_view, "gradient-horizontal", True),
            self._toggle("3D", self.views.scene_view, "cube-outline", False),
            self._toggle("Plots", self.plots, "chart-line", True),
        ]
        self._refreshed: tuple[Shown | None, str | None] = None, None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)
        session.source_changed.connect(lambda: self.setCurrentIndex(int(session.source is not None)))

    def refresh(self) -> None:
        self.status.refresh()
        self.remove_action.setEnabled(bool(self._session.targets))
        shown, playback, name = self._session.shown, self._session.playback, self.objects.selected()
        if not (shown and playback) or (shown is self._refreshed[0] and name == self._refreshed[1]):
            return
        self._refreshed = shown, name
        self.objects.show_results(shown)
        self.look.show_range(shown.near_far)
        if self.plots.isVisible():
            self.plots.show_history(playback.history, name, shown.position)

    def save_layout(self) -> None:
        for key, splitter in self._splitters.items():
            self._shell.settings.set(f"layout/{key}", splitter.saveState())

    def _lay_out(self, add: QAction) -> None:
        finders = self.finding.auto_action, self.finding.click_action, self.finding.hand_action
        panel = column(
            (self.objects, 1),
            row(action_button(add), action_button(self.remove_action)),
            heading("Find the selected object"),
            row(*map(action_button, finders)),
            row(self.colours.switch, action_button(self.colours.save_action)),
            heading("Look"),
            self.look,
            margin=8,
            spacing=8,
        )
        stage = _split(
            Qt.Orientation.Vertical,
            column(self.finding.bar, (self.views, 1), self.transport, spacing=0),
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
            self._refreshed = None, None

        key = f"Alt+{1 + ('Colour', 'Depth', '3D', 'Plots').index(name)}"
        action = self._shell.action(
            name, apply, f"Show or hide the {name if name == '3D' else name.lower()} view", key, icon
        )
        action.setCheckable(True)
        action.setChecked(self._shell.settings.get(f"show/{name}", shown))
        apply()
        return action

    def _remove(self) -> None:
        if name := self.objects.selected():
            self._session.remove(name)


def _split(orientation: Qt.Orientation, main: QWidget, side: QWidget, side_size: int) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.addWidget(main)
    splitter.addWidget(side)
    splitter.setChildrenCollapsible(False)
    splitter.setStretchFactor(0, 1)
    splitter.setSizes([500, side_size])
    return splitter
