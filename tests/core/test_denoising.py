import dataclasses

import cv2
import numpy as np
import pytest
from skimage import data
from support import REAL_DATA, needs_real_data, write_image

import dotrack
from dotrack import InputError
from dotrack.app.problems.samples import with_noise
from dotrack.recordings.images import read_image
from dotrack.trainers.denoising import trainer

GREY = data.coins()
"""No bundled model has learned from it."""


def best_median(clean, noisy):
    return max(cv2.PSNR(clean, cv2.medianBlur(noisy, size)) for size in (3, 5, 7, 11, 17))


@pytest.mark.parametrize("share", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("noise", ["salt-pepper", "random", "mixed"])
def test_the_noise_is_told_and_the_result_beats_any_median(noise, share):
    cleaned = dotrack.denoise(noisy := with_noise(GREY, noise, share))
    assert cleaned.noise == noise
    assert cleaned.share == pytest.approx(share, abs=0.12)
    assert cv2.PSNR(GREY, cleaned.image) > best_median(GREY, noisy) + 1


@pytest.mark.parametrize("noise", ["auto", "salt-pepper", "random"])
@pytest.mark.parametrize("name", ["coins", "page", "hubble_deep_field", "logo", "checkerboard"])
def test_a_clean_image_comes_back_unchanged(name, noise):
    image = getattr(data, name)()
    np.testing.assert_array_equal(dotrack.denoise(image, noise).image, image)


def test_plain_black_and_white_are_not_taken_for_noise():
    image = GREY.copy()
    image[:100, :150], image[200:, 200:] = 255, 0
    cleaned = dotrack.denoise(with_noise(image, "salt-pepper", 0.2)).image
    assert cleaned[5:95, 5:145].mean() > 253
    assert cleaned[205:, 205:].mean() < 2


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (3, 2), (40, 1100), (530, 37)])
def test_any_size_works_and_tiles_leave_no_seam(shape):
    flat = np.full(shape, 100, np.uint8)
    for noise in ("salt-pepper", "random"):
        cleaned = dotrack.denoise(with_noise(flat, noise, 0.2), noise).image
        assert cleaned.shape == shape
        assert min(shape) < 30 or np.quantile(np.abs(cleaned.astype(int) - 100), 0.999) < 15


def test_only_masked_pixels_change():
    scratched, mask = GREY.copy(), np.zeros_like(GREY)
    scratched[100:103] = mask[100:103] = 17
    cleaned = dotrack.denoise(scratched, mask=mask).image
    np.testing.assert_array_equal(cleaned[mask == 0], GREY[mask == 0])
    assert np.abs(cleaned.astype(int) - GREY)[mask > 0].mean() < 10


@pytest.mark.parametrize("as_floats", [False, True])
def test_depth_holes_are_filled_without_smearing(as_floats):
    truth = np.tile(np.linspace(2000, 2300, 200), (150, 1)).astype(np.uint16)
    truth[40:110, 60:140] = 800
    holes = np.random.default_rng(0).random(truth.shape) < 0.2
    holes[30:120, 54:64] = True
    depth = np.where(holes, 0, truth)
    depth[20, 20] = 500
    cleaned = dotrack.denoise(np.where(holes, np.nan, depth / 1000) if as_floats else depth)
    millimetres = cleaned.image * (1000 if as_floats else 1.0)
    assert cleaned.noise == "holes"
    assert np.all((np.abs(millimetres - 800) < 15) | (millimetres > 1980)), "nothing lies between the two surfaces"
    assert np.median(np.abs(millimetres - truth)[holes]) < 3
    assert millimetres[20, 20] == pytest.approx(truth[20, 20], abs=10)
    assert np.mean(np.abs(millimetres - depth)[~holes] > 1e-6) < 0.002


def test_the_command_keeps_colour_alpha_and_bit_depth(run_cli, refusal, tmp_path):
    colour = np.dstack([data.immunohistochemistry()[:200, :200], GREY[:200, :200]])
    originals = {"alpha.png": colour, "deep.png": GREY * np.uint16(257), "deep.TIF": colour[:, :, :3] * np.uint16(257)}
    for name, image in originals.items():
        write_image(tmp_path / name, with_noise(image, "salt-pepper", 0.2))
    (tmp_path / "bad.png").write_text("no image")
    code, _, messages = run_cli(
        "denoise", *(tmp_path / name for name in ("bad.png", *originals)), "-o", tmp_path / "out"
    )
    assert (code, len(messages.splitlines())) == (2, 4)
    for name, image in originals.items():
        cleaned = read_image(tmp_path / "out" / name)
        assert (cleaned.dtype, cleaned.shape) == (image.dtype, image.shape)
        assert cv2.PSNR(image, cleaned, np.iinfo(image.dtype).max) > 30
    np.testing.assert_array_equal(read_image(tmp_path / "out" / "alpha.png")[:, :, 3], colour[:, :, 3])
    assert "one of the inputs" in refusal("denoise", tmp_path / "deep.png", "-o", tmp_path)
    assert "16-bit" in refusal("denoise", tmp_path / "deep.png", "-o", tmp_path / "a.jpg")
    assert "need a folder" in refusal(
        "denoise", tmp_path / "deep.png", tmp_path / "alpha.png", "-o", tmp_path / "a.png"
    )
    assert "a denoising model is needed" in refusal(
        "denoise", tmp_path / "deep.png", "-o", tmp_path / "a.png", "-m", "hat"
    )


@pytest.mark.parametrize(("preset", "gain"), [("default", 18), ("paper", 10)])
def test_training_on_a_folder(run_cli, tmp_path, monkeypatch, preset, gain):
    full = trainer.preset(preset, "salt-pepper")
    monkeypatch.setattr(
        trainer, "preset", lambda *_: dataclasses.replace(full, pixels=80_000, levels=(0.3,), max_steps=full.maps)
    )
    write_image(tmp_path / "one.png", data.camera())
    words = "--for", "denoising", "--noise", "salt-pepper", "--preset", preset, "-o", tmp_path / "own.dotrack"
    assert run_cli("train", tmp_path, *words)[0] == 0
    noisy = with_noise(GREY, "salt-pepper", 0.3)
    cleaned = dotrack.denoise(noisy, model=dotrack.load_model(tmp_path / "own.dotrack")).image
    assert cv2.PSNR(GREY, cleaned) > cv2.PSNR(GREY, noisy) + gain


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (np.zeros(5, "u1"), "height x width"),
        (np.zeros((9, 9), int), "8 or 16 bits"),
        (np.full((9, 9, 3), np.nan), "NaN"),
    ],
)
def test_bad_images(image, cause):
    with pytest.raises(InputError, match=cause):
        dotrack.denoise(image)


@needs_real_data
@pytest.mark.parametrize(("noise", "floor"), [("salt-pepper", 30.0), ("random", 24.3)])
def test_the_standard_images(noise, floor):
    images = [read_image(path) for path in sorted((REAL_DATA / "images").iterdir())]
    pairs = ((image, with_noise(image, noise, share)) for image in images for share in (0.1, 0.3, 0.5, 0.7, 0.9))
    assert np.mean([cv2.PSNR(image, dotrack.denoise(noisy).image) for image, noisy in pairs]) > floor


@pytest.mark.parametrize(("named", "is_warned"), [("random", True), ("salt-pepper", False), ("mixed", False)])
def test_naming_another_noise_than_the_image_has_gets_a_warning(caplog, named, is_warned):
    dotrack.denoise(with_noise(GREY, "salt-pepper", 0.2), named)
    assert ("looks like salt-pepper" in caplog.text) == is_warned
