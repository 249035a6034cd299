"""The app: time to the window, frame rate, stalls of the event loop, and memory. Linux only; it needs a display.

window.py [MINUTES [demo]]
"""

import itertools
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

from real_data import SCRATCH, TRACKS, print_header, print_row, resident_megabytes, trained

_UNTIL_PAINTED = """
import os
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QMainWindow
from dotrack.app.cli.main import main
QMainWindow.paintEvent = lambda *_: QTimer.singleShot(0, lambda: os._exit(0))
main(["gui"])
"""


def seconds_to_window() -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", _UNTIL_PAINTED], check=True)
    return time.perf_counter() - began


def play(minutes: float, on_demo: bool) -> None:
    from PyQt6.QtCore import Qt, QTimer
    from PyQt6.QtWidgets import QApplication

    from dotrack import load_model, open_recording
    from dotrack.app.gui.launch import start
    from dotrack.app.runs.demo import demo_targets
    from dotrack.app.runs.run import Target

    source, application = "demo" if on_demo else str(TRACKS[0].scene), QApplication([])
    targets = demo_targets() if on_demo else [Target(load_model(trained(TRACKS[0].mesh)))]
    window = start(source, open_recording(source), targets)
    window.asks_before_closing = False
    if not (loop := window.track_page.transport.loop_action).isChecked():
        loop.trigger()
    shown: list[float] = []
    ticks: list[float] = []
    memory: list[int] = []
    window.session.frame_shown.connect(lambda frame: shown.append(time.perf_counter()) if frame.position > 0 else None)
    heartbeat, gauge = QTimer(), QTimer()
    heartbeat.setTimerType(Qt.TimerType.PreciseTimer)
    heartbeat.timeout.connect(lambda: ticks.append(time.perf_counter()))
    heartbeat.start(20)
    gauge.timeout.connect(lambda: memory.append(resident_megabytes()))
    gauge.start(round(6000 * minutes))
    QTimer.singleShot(round(60_000 * minutes) + 500, Qt.TimerType.PreciseTimer, application.quit)
    application.exec()
    window.close()
    gaps = [1000 * (later - earlier) for earlier, later in itertools.pairwise(ticks)]
    print_row("Frames shown a second, on a loop", f"{len(shown) / (shown[-1] - shown[0]):.1f}")
    print_row("Longest gap between the event loop's 20 ms ticks, ms", f"{max(gaps):.0f}")
    stalls = [f"{gap:.0f} ms at {tick - ticks[0]:.1f} s" for tick, gap in zip(ticks, gaps, strict=False) if gap > 100]
    print_row(f"Gaps over 100 ms, of {len(gaps)}", ", ".join(stalls) or "None")
    print_row(f"Resident MB over {minutes:g} minutes", ", ".join(map(str, memory)))


if __name__ == "__main__":
    os.environ["DOTRACK_SETTINGS"] = str(Path(SCRATCH.name) / "settings.ini")
    print_header("Measure", "Result")
    print_row("Seconds to the window, median of 5", f"{statistics.median(seconds_to_window() for _ in range(5)):.2f}")
    play(float(sys.argv[1]) if sys.argv[1:] else 10, "demo" in sys.argv)
