"""The results of registration and denoising in plain words."""

from dotrack.core.denoising.denoise import Denoised
from dotrack.core.registration.register import Registration


def describe_misfit(found: Registration) -> str:
    return (
        f"nothing fits the shape well, so the pose may be wrong: it explains {found.explained:.0%} of the shape, no "
        "more exactly than clutter can. The shape may be absent, or the scene in other units or very noisy."
    )


def describe_denoising(cleaned: Denoised) -> str:
    if cleaned.noise == "none":
        return "no impulse noise, so it is unchanged"
    what = {"holes": "holes in depth", "salt-pepper": "salt and pepper"}.get(cleaned.noise, f"{cleaned.noise} noise")
    left = f"; wider holes, with {cleaned.unfilled:.0%} of the pixels, stay unmeasured" if cleaned.unfilled else ""
    return f"{what} in about {cleaned.share:.0%} of the pixels, removed in {cleaned.ms:.0f} ms{left}"
