"""Denoising beside median filters, OpenCV's inpainting and l1-TV."""

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import cv2
import numpy as np
from real_data import DATA, print_header, print_row
from sweeps import Sweep, report

import dotrack
from dotrack.app.problems.samples import with_noise
from dotrack.core.arrays import Array

LEVELS = 0.1, 0.3, 0.5, 0.7, 0.9
Filter = Callable[[Array], Array]


def l1_tv(image: Array, known: Array, weight: float) -> Array:
    """Minimise weight |x - image| on the known pixels, plus the total variation, by Chambolle and Pock's method."""
    measured, step = image.astype(np.float32) / 255, np.float32(0.35)
    estimate = (
        np.where(known, measured, cv2.medianBlur(image, 5) / np.float32(255))
        if known.all()
        else np.where(known, measured, np.float32(0.5))
    )
    ahead, dual, slack = estimate, np.zeros((2, *image.shape), np.float32), known * np.float32(0.1 * step * weight)
    for _ in range(150):
        dual[0, :-1] += 10 * step * np.diff(ahead, axis=0)
        dual[1, :, :-1] += 10 * step * np.diff(ahead, axis=1)
        dual /= np.maximum(np.sqrt(dual[0] ** 2 + dual[1] ** 2), 1)
        gap = estimate + 0.1 * step * (dual[0] - np.roll(dual[0], 1, 0) + dual[1] - np.roll(dual[1], 1, 1)) - measured
        estimate, before = measured + gap - gap.clip(-slack, slack), estimate
        ahead = 2 * estimate - before
    return np.asarray((255 * estimate).clip(0, 255).round(), np.uint8)


def candidates(noise: str) -> dict[str, list[Filter]]:
    """Of a peer's several settings, the best on the first image is taken at each level."""

    def known(image: Array) -> Array:
        return np.asarray((image > 0) & (image < 255) if noise == "salt-pepper" else np.ones(image.shape, bool))

    def tv(weight: float) -> Filter:
        return lambda image: l1_tv(image, known(image), weight)

    def median(size: int) -> Filter:
        return lambda image: cv2.medianBlur(image, size)

    peers: dict[str, list[Filter]] = {
        "DO": [lambda image: dotrack.denoise(image).image],
        "Median": [median(size) for size in (3, 5, 7, 11, 17, 25)],
        "l1-TV": [tv(weight) for weight in ((10,) if noise == "salt-pepper" else (0.5, 0.8, 1.2, 1.8))],
    }
    if noise == "salt-pepper":
        peers["cv2.inpaint"] = [lambda image: cv2.inpaint(image, (~known(image)).astype(np.uint8), 3, cv2.INPAINT_NS)]
    return peers


def sweep(images: list[Array], noise: str) -> Sweep:
    peers = candidates(noise)
    quality: dict[str, list[float]] = {name: [] for name in peers}
    speed: dict[str, list[float]] = {name: [] for name in peers}
    for level in LEVELS:
        noisy = [with_noise(image, noise, level, seed) for seed, image in enumerate(images)]
        for name, filters in peers.items():
            best = filters[int(np.argmax([cv2.PSNR(images[0], each(noisy[0])) for each in filters]))]
            began, results = time.perf_counter(), list(map(best, noisy))
            speed[name].append(1000 * (time.perf_counter() - began) / len(noisy))
            quality[name].append(float(np.mean([cv2.PSNR(*pair) for pair in zip(images, results, strict=True)])))
    return Sweep(f"share of {noise}", LEVELS, {"PSNR, dB": quality, "mean ms": speed})


def large(image: Array, megapixels: int, noise: str) -> tuple[float, int]:
    """Seconds, and the peak MB of this process."""
    noisy = np.tile(with_noise(np.dstack([image] * 3), noise, 0.3), (megapixels, 4, 1))
    dotrack.denoise(noisy[:100, :100])
    return dotrack.denoise(noisy).ms / 1000, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def run(folder: Path, trials: int) -> None:
    images = [np.asarray(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)) for path in sorted((DATA / "images").iterdir())]
    print_header("Colour image", "Seconds", "Seconds a megapixel", "Peak MB")
    for megapixels, noise in ((1, "salt-pepper"), (6, "salt-pepper"), (24, "salt-pepper"), (24, "random")):
        with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
            seconds, peak = pool.submit(large, images[0], megapixels, noise).result()
        print_row(f"{megapixels} megapixels, 30% {noise}", f"{seconds:.2f}", f"{seconds / megapixels:.3f}", peak)
    report("Denoising", [sweep(images, noise) for noise in ("salt-pepper", "random")], folder)
