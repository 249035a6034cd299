"""Text for the user. File and model names can hold anything, so none of it is read as markup."""

import html
import logging
import re
import traceback
from collections.abc import Callable, Mapping, Sequence

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QPalette
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QMessageBox, QPushButton, QSizePolicy, QWidget

from dotrack.app.gui.floating import Floating
from dotrack.app.runs.run import HOW_TO_GIVE_A_POSE
from dotrack.core.errors import CancelledError, DotrackError, in_words

Button = QMessageBox.StandardButton
_LOOKS = {"error": ("#fbe3e1", "#5f1410", "⚠"), "news": ("#dfeafc", "#12305f", "")}
_NEWS_SECONDS = 8
_CALIBRATION_FIELDS = {
    "--intrinsics": "Intrinsics",
    "--depth-scale": "Depth unit",
    "--depth-along": "Depth along",
    "--topic": "Topic or sensor",
    "--no-depth": "Colour alone",
}


def plain_label(text: str = "", wrap: bool = False, faint: bool = False) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    if wrap:  # a long path must not widen the window
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        label.setSizePolicy(policy)
    if faint:
        label.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return label


def heading(text: str, growth: float = 1.0) -> QLabel:
    label = plain_label(text)
    font = label.font()
    font.setBold(True)
    font.setPointSizeF(growth * font.pointSizeF())
    label.setFont(font)
    return label


def plain_tip(text: str) -> str:
    """A tooltip guesses whether it is markup, so it is made so."""
    return f"<span style='white-space: pre'>{html.escape(text)}</span>"


def plain_caption(text: str) -> str:
    """For a menu or a button, where & would mark a shortcut."""
    return text.replace("&", "&&")


def explain(error: BaseException, next_step: str = "") -> str:
    """A sentence, and what to do next."""
    if isinstance(error, CancelledError):
        return "Cancelled."
    if isinstance(error, DotrackError):
        cause = str(error)
    elif isinstance(error, OSError) and error.filename:
        cause = in_words(error)
    else:
        traceback.print_exception(error)
        return (
            f"dotrack met a bug ({type(error).__name__}: {error}). Try again; the terminal has the details to report."
        )
    return f"{cause if cause.endswith(('.', '?')) else cause + '.'} {next_step}".strip()


def in_the_windows_words(message: str, menu: str = "File > Calibration > ") -> str:
    """The library's advice names flags, which here are fields."""
    fields = {flag: f"{menu}{field}" for flag, field in _CALIBRATION_FIELDS.items()} | {"--units": "Train > Units"}
    message = message.replace("(--init U,V)", "(C)").replace(HOW_TO_GIVE_A_POSE, "place it by hand (H)")
    return re.sub("|".join(fields), lambda flag: f"[{fields[flag[0]]}]", message)


def ask(parent: QWidget, question: str, buttons: Button, captions: Mapping[Button, str] | None = None) -> Button:
    box = QMessageBox(QMessageBox.Icon.Question, "dotrack", question, buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    for which, caption in (captions or {}).items():
        if button := box.button(which):
            button.setText(caption)
    return Button(box.exec())


class Banner(Floating):
    """Shows the latest error or news without stopping anything. News goes by itself, and an error stays on its page."""

    def __init__(self) -> None:
        super().__init__(at_top=True)
        self.label = plain_label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.hide)
        self._page, self._warning = 0, ""
        self._left_behind: dict[int, str] = {}
        dismiss = QPushButton("Dismiss")
        dismiss.clicked.connect(self.hide)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 4)
        layout.addWidget(self.label, stretch=1)
        layout.addWidget(dismiss)

    def warn(self, message: str) -> None:
        self._timer.stop()
        self._warning = message
        self._show(message, *_LOOKS["error"])

    def tell(self, message: str) -> None:
        self._timer.start(1000 * _NEWS_SECONDS)
        self._warning = ""
        self._show(message, *_LOOKS["news"])

    def report(self, news: Sequence[str], caveats: Sequence[str]) -> None:
        """With caveats it is a warning, and stays."""
        (self.warn if caveats else self.tell)("\n".join([*news, *caveats]))

    def turn_to(self, page: int) -> None:
        if page != self._page:
            self._left_behind[self._page], self._page = "" if self.isHidden() else self._warning, page
            self.hide()
            if warning := self._left_behind.pop(page, ""):
                self.warn(warning)

    def carry_to(self, page: int) -> None:
        """For a message about what opens that page."""
        self._page = page

    def _show(self, message: str, paper: str, ink: str, sign: str) -> None:
        self.label.setStyleSheet(f"background: {paper}; color: {ink}; padding: 6px 10px; border-radius: 4px")
        self.label.setText(f"{sign}  {message}".strip())
        self.show()
        self.settle()


class WarningRelay(logging.Handler):
    """Passes the library's warnings on, from whichever thread they come."""

    def __init__(self, receive: Callable[[str], None]) -> None:
        super().__init__(logging.WARNING)
        self._receive = receive

    def emit(self, record: logging.LogRecord) -> None:
        self._receive(in_the_windows_words(record.getMessage()))
