"""The light and dark themes. Icons follow them."""

from typing import Any

from PyQt6.QtCore import QObject, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

from dotrack.app.gui.icons import icon

THEMES = "System", "Light", "Dark"
CANVAS = "#17191d"
"""Behind pictures, in both themes."""
ACCENT = "#2f6fde"

_Role = QPalette.ColorRole
# Each in the light theme, and in the dark.
_COLOURS = {
    (_Role.Window,): ("#f2f3f5", "#26292f"),
    (_Role.Base, _Role.ToolTipBase): ("#ffffff", "#1d2025"),
    (_Role.Button, _Role.AlternateBase): ("#fbfbfc", "#343841"),
    (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText): ("#1b1e23", "#e6e8ec"),
    (_Role.PlaceholderText,): ("#636a75", "#9aa1ad"),
    (_Role.Mid,): ("#c9cdd4", "#484e59"),
    (_Role.Highlight, _Role.Accent): (ACCENT, ACCENT),
    (_Role.HighlightedText,): ("#ffffff", "#ffffff"),
}


class Theme(QObject):
    changed = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        super().__init__()
        self._wearers: dict[Any, str] = {}

    def apply(self, name: str) -> None:
        hints = QApplication.styleHints()
        is_dark = name == "Dark" or (name != "Light" and bool(hints and hints.colorScheme() is Qt.ColorScheme.Dark))
        palette = QPalette(QColor(_COLOURS[_Role.Window,][is_dark]))
        for roles, colours in _COLOURS.items():
            for role in roles:
                palette.setColor(role, QColor(colours[is_dark]))
        for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
            palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#757b86" if is_dark else "#9aa0a9"))
        if (style := QApplication.style()) and style.name() != "fusion":
            QApplication.setStyle("Fusion")
        QApplication.setPalette(palette)
        for wearer, icon_name in self._wearers.items():
            wearer.setIcon(icon(icon_name))
        self.changed.emit()

    def icon_of(self, wearer: Any) -> str:
        return self._wearers[wearer]

    def dress(self, wearer: Any, icon_name: str) -> None:
        """Give an action or a button an icon, now and at each change of theme."""
        self._wearers[wearer] = icon_name
        wearer.setIcon(icon(icon_name))
