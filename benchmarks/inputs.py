"""Training from huge meshes and from point clouds, and how fast the recorder writes. Linux only."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import trimesh
from real_data import SCRATCH, TRACKS, print_header, print_row, scores, track_rows, trained
from resources import measure

import dotrack
from dotrack.models.shapes import read_shape
from dotrack.recordings.recorder import Recorder

FOLDER = Path(SCRATCH.name)


def huge_meshes() -> None:
    print_header("Train from", "Seconds", "Peak MB")
    for suffix in ("stl", "ply", "obj"):
        # In another process, as a child's peak memory counts its parent's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            count = pool.submit(write_huge, path := FOLDER / f"huge.{suffix}").result()
        measure(f"{count:,} triangles, {suffix}", "train", path, "-o", FOLDER / "huge.dotrack")


def write_huge(path: Path) -> int:
    mesh = trimesh.load_mesh(TRACKS[0].mesh)
    while len(mesh.faces) < 2_000_000:
        needed = (2_000_000 - len(mesh.faces)) // 3 + 1
        mesh = mesh.subdivide(np.arange(min(needed, len(mesh.faces))))
    mesh.export(path)
    return len(mesh.faces)


def point_clouds() -> None:
    print_header("Trained from 10,000 points with 0.3 mm of noise", "Held", "AUC")
    rng = np.random.default_rng(0)
    for track in TRACKS:
        points = 1000 * read_shape(track.mesh, "mm").surface().sample(10_000, rng)[0] + rng.normal(0, 0.3, (10_000, 3))
        np.savetxt(path := FOLDER / f"{track}.xyz", points)
        found = scores(track, [track_rows(track.scene, trained(path), "--init", f"reference:{track.object_id}")])
        print_row(track, found["held"], found["auc"])


def recorder() -> None:
    print_header("Recording 640 x 480 with colour, on one thread", "Frames a second", "MB a second at 30")
    for track in TRACKS[:2]:
        source = dotrack.open_recording(track.scene)
        frames, writer = list(source.frames(count=90)), Recorder(FOLDER / track.dataset, source)
        began = time.perf_counter()
        for frame in frames:
            writer.write(frame)
        seconds, size = time.perf_counter() - began, sum(path.stat().st_size for path in writer.folder.rglob("*.png"))
        print_row(track.dataset, f"{len(frames) / seconds:.0f}", f"{30 * size / len(frames) / 1e6:.0f}")


if __name__ == "__main__":
    huge_meshes()
    point_clouds()
    recorder()
