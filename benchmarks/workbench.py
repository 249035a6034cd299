"""The app on recordings: mustard from one pose, and 100,000 frames. Linux only; it needs a display.

workbench.py [mustard|long]...
"""

import itertools
import multiprocessing
import os
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QEventLoop, Qt, QTimer
from PyQt6.QtWidgets import QApplication
from real_data import SCRATCH, TRACKS, Rows, peak_megabytes, print_header, print_row, scores, track_rows, trained

import dotrack
from dotrack.app.document.document import Document
from dotrack.app.document.turning import turns_of
from dotrack.app.document.work_file import Work, read_work, save_work
from dotrack.app.gui.launch import start
from dotrack.app.gui.window import MainWindow
from dotrack.app.runs.run import Target
from dotrack.core.geometry.poses import mean_distance

MUSTARD, START, LONG = TRACKS[0], 400, 100_000
FOLDER = Path(SCRATCH.name)


def seconds_until(condition: Callable[[], object]) -> float:
    """The window lives meanwhile."""
    began, loop, timer = time.perf_counter(), QEventLoop(), QTimer()
    timer.timeout.connect(lambda: loop.quit() if condition() else None)
    timer.start(1)
    loop.exec()
    return time.perf_counter() - began


def opened(path: Path) -> MainWindow:
    """With the model added and no poses."""
    window = start(str(path), dotrack.open_recording(path), [Target(dotrack.load_model(trained(MUSTARD.mesh)))])
    window.asks_before_closing = False
    seconds_until(lambda: window.session.undo_stack.count() > 1)
    window.session.undo()
    return window


def go_to(window: MainWindow, position: int) -> float:
    window.session.go_to(position)
    return seconds_until(lambda: window.session.shown and window.session.shown.position == position)


def track_all(window: MainWindow) -> float:
    window.track_page.passes.whole_action.trigger()
    return seconds_until(lambda: window.shell.tasks.idle)


def as_rows(document: Document) -> Rows:
    return [
        {"frame": poses.number, "state": each.state.value, "pose": np.asarray(each.pose).tolist(), "ms": each.ms}
        for poses in document.frames()
        for each in poses.results.values()
    ]


def mustard() -> None:
    window = opened(MUSTARD.scene)
    ((name, target),) = window.session.targets.items()
    go_to(window, START)
    window.track_page.passes.correct(name, pose=dotrack.open_recording(MUSTARD.scene).reference_pose(START, 1))
    placing = seconds_until(lambda: window.shell.tasks.idle)
    print_row("Placing it at frame 400, which tracks to the end, s", f"{placing:.1f}")
    print_row("Then the whole recording, s, three times", ", ".join(f"{track_all(window):.1f}" for _ in range(3)))
    ours = as_rows(window.session.document)
    window.close()
    theirs = track_rows(MUSTARD.scene, trained(MUSTARD.mesh), "--init", "reference:1", "--start", START, "--both-ways")
    for title, rows in (("the app", ours), ("`--both-ways`", theirs)):
        print_row(f"Frames, and the share trusted, in {title}", f"{len(rows)}, {scores(MUSTARD, [rows])['trusted']}")
    poses = (np.array([row["pose"] for row in rows]) for rows in (ours, theirs))
    gaps = 1000 * mean_distance(next(poses), next(poses), target.model.mesh.vertices[::20])
    print_row("Between the two, mean and most, mm", f"{gaps.mean():.2f}, {gaps.max():.2f}")


def long_recording() -> Path:
    """Mustard again and again, as links to its files."""
    folder = FOLDER / "long"
    for kind in ("depth", "rgb"):
        (folder / kind).mkdir(parents=True)
        files = itertools.cycle(sorted((MUSTARD.scene / kind).resolve().iterdir()))
        for number, file in zip(range(LONG), files, strict=False):
            (folder / kind / f"{number:06d}{file.suffix}").symlink_to(file)
    np.savetxt(folder / "cam_K.txt", dotrack.open_recording(MUSTARD.scene).read(0).intrinsics.matrix)
    return folder


def long() -> None:
    """Mustard's poses are repeated too, as tracking so many would take ten minutes."""
    window = opened(MUSTARD.scene)
    track_all(window)
    session, page, ((name, target),) = window.session, window.track_page, window.session.targets.items()
    rows, folder = np.resize(session.document.rows(name), LONG), long_recording()
    rows["number"], rows["track"] = np.arange(LONG), 1 + np.arange(LONG) // 737
    page.saving.exported.emit(session.document.version)
    page.opening.open(str(folder))
    print_row("Opening 100,000 frames, s", f"{seconds_until(lambda: session.shown and window.shell.tasks.idle):.1f}")
    session.hold_still()
    session.begin_edit("Fill").write(name, 0, rows)
    del rows
    ticks: list[float] = []
    heartbeat = QTimer()
    heartbeat.setTimerType(Qt.TimerType.PreciseTimer)
    heartbeat.timeout.connect(lambda: ticks.append(time.perf_counter()))
    heartbeat.start(5)
    waits = []
    for index, position in enumerate(np.random.default_rng(0).integers(LONG, size=1000).tolist()):
        waits.append(1000 * go_to(window, position))
        if index % 200 == 0:  # so that the plots are drawn anew, and a copy for recovery is due
            page.editing.turn(name, range(position, LONG), turns_of(target.model)[0].motion)
    gaps = 1000 * np.diff(ticks)
    for title, times in (("From a seek to its picture", waits), ("Between the event loop's 5 ms ticks", gaps)):
        print_row(
            f"{title}: mean, 99th percentile, most, ms",
            f"{np.mean(times):.0f}, {np.percentile(times, 99):.0f}, {max(times):.0f}",
        )
    if session.origin:
        began, path = time.perf_counter(), FOLDER / "long.dotwork"
        save_work(Work(session.origin, session.document), path)
        saved = time.perf_counter()
        read_work(path)
        print_row("Saving it, and reading it, s", f"{saved - began:.1f}, {time.perf_counter() - saved:.1f}")
    print_row("Most resident memory, MB", peak_megabytes())
    window.close()
    shutil.rmtree(folder)


if __name__ == "__main__":
    os.environ["DOTRACK_SETTINGS"] = str(FOLDER / "settings.ini")
    # Apart, so that neither the training nor the compiler counts toward the memory.
    trainer = multiprocessing.get_context("fork").Process(target=trained, args=(MUSTARD.mesh,))
    trainer.start()
    trainer.join()
    application = QApplication([])
    print_header("Measure", "Result")
    for part in sys.argv[1:] or ("long", "mustard"):
        {"mustard": mustard, "long": long}[part]()
