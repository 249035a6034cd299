"""`dotrack train`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from dotrack.app.cli.options import Units, collect_garbage_rarely
from dotrack.app.cli.progress import progress_bar_or_lines, say
from dotrack.core.errors import InputError

if TYPE_CHECKING:
    from dotrack.trainers.progress import OnProgress


def train(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MODEL", help="The .dotrack file to write.")],
    shape: Annotated[
        Path | None,
        typer.Argument(metavar="SHAPE", help="A mesh or a point cloud. For denoising, a folder of clean images."),
    ] = None,
    purpose: Annotated[
        Literal["tracking", "registration", "pnp", "denoising", "verifier"],
        typer.Option("--for", help="What the model is for. A verifier is for those who work on dotrack itself."),
    ] = "tracking",
    units: Units = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same model.")] = 0,
    preset: Annotated[Literal["default", "paper"], typer.Option(help="The paper's recipe, to rerun it.")] = "default",
    noise: Annotated[Literal["salt-pepper", "random", "mixed"], typer.Option(help="For denoising.")] = "mixed",
) -> None:
    """Train a model. Ctrl-C cancels and leaves no file."""
    collect_garbage_rarely()
    from dotrack import training
    from dotrack.app.reports.model_report import describe_model
    from dotrack.app.results.learned import check_retraining
    from dotrack.app.results.overwriting import Claims
    from dotrack.core.tracking.model import TrackingModel
    from dotrack.models.model_file import AnyModel, save_model
    from dotrack.trainers.progress import Progress

    began = time.monotonic()
    training.check_destination(output)
    with Claims([shape]) as claims, progress_bar_or_lines() as report:
        claims.file(output, is_model=True)
        if purpose not in ("tracking", "verifier"):
            check_retraining(output, purpose, shape if purpose == "registration" else None)

        def tell(step: Progress) -> None:
            report(step.activity, step.fraction)

        model: AnyModel | None = None
        if purpose in ("pnp", "verifier") and shape:
            raise InputError(f"a {purpose} model learns from synthetic scenes, and takes no SHAPE")
        if purpose == "verifier":
            _make_verifier(output, seed, tell)
        elif purpose == "pnp":
            from dotrack.problem_training import train_pnp

            model = train_pnp(preset=preset, seed=seed, on_progress=tell)
        elif purpose == "denoising":
            from dotrack.problem_training import train_denoising

            model = train_denoising(shape, noise, preset=preset, seed=seed, on_progress=tell)
        elif shape is None:
            raise InputError("name the SHAPE to train on")
        elif purpose == "registration":
            from dotrack.problem_training import train_registration

            if units:
                say("Registration converts no units, so --units changes nothing: scenes must be in the shape's own.")
            model = train_registration(shape, preset=preset, seed=seed, on_progress=tell)
        elif preset == "paper":
            raise InputError("tracking has no paper preset: its recipe does not survive a table top")
        else:
            subject = training.read_trainable(shape, units)
            check_retraining(output, purpose, shape, subject.mesh)
            say(subject.description)
            model = training.train_shape(subject, seed, tell)
        if model:
            save_model(model, output)
    if isinstance(model, TrackingModel):
        typer.echo(describe_model(model))
    say(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB) in {time.monotonic() - began:.0f} s.")


def _make_verifier(output: Path, seed: int, on_progress: "OnProgress") -> None:
    from dotrack.models.archive import read_archive
    from dotrack.models.verifier_file import save_verifier
    from dotrack.trainers.verifier.trainer import VerifierSettings, train_verifier

    if output.exists() and read_archive(output)[0]["kind"] != "verifier":
        raise InputError(f"{output}: that is a model, and no verifier; choose another name")
    save_verifier(*train_verifier(VerifierSettings(seed=seed), on_progress), output)
