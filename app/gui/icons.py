"""Material Design's icons, from the font that QtAwesome installs. Importing that would delay the window by 0.4 s."""

import functools
import importlib.util
import json
from pathlib import Path

from PyQt6.QtCore import QRect, QSize, Qt
from PyQt6.QtGui import QColor, QFont, QFontDatabase, QIcon, QIconEngine, QPainter, QPalette, QPixmap
from PyQt6.QtWidgets import QApplication

_FONT = "fonts/materialdesignicons6-webfont*"
_FILLED = 0.875
"""Of the icon's height."""


def icon(name: str) -> QIcon:
    """In the present colour of text."""
    palette, (family, codes) = QApplication.palette(), _font()
    faded = palette.color(QPalette.ColorGroup.Disabled, QPalette.ColorRole.Text)
    return QIcon(_Glyph(family, chr(int(codes[name], 16)), palette.color(QPalette.ColorRole.Text), faded))


@functools.cache
def _font() -> tuple[str, dict[str, str]]:
    """Its family, and each icon's character in hexadecimal."""
    package = importlib.util.find_spec("qtawesome")
    files = {file.suffix: file for file in Path(str(package and package.origin)).parent.glob(_FONT)}
    [family] = QFontDatabase.applicationFontFamilies(QFontDatabase.addApplicationFont(str(files[".ttf"])))
    return family, json.loads(files[".json"].read_bytes())


class _Glyph(QIconEngine):
    def __init__(self, family: str, character: str, colour: QColor, faded: QColor) -> None:
        super().__init__()
        self._family, self._character, self._colour, self._faded = family, character, colour, faded

    def paint(self, painter: QPainter | None, rect: QRect, mode: QIcon.Mode, state: QIcon.State) -> None:
        if painter is None:
            return
        font = QFont(self._family)
        font.setPixelSize(max(round(_FILLED * rect.height()), 1))
        painter.save()
        painter.setFont(font)
        painter.setPen(self._faded if mode is QIcon.Mode.Disabled else self._colour)
        painter.drawText(rect, Qt.AlignmentFlag.AlignCenter, self._character)
        painter.restore()

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        picture = QPixmap(size)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            self.paint(painter, picture.rect(), mode, state)
        return picture
