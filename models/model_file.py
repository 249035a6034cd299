"""Saving and reading a model of any kind."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, overload

from dotrack.core.arrays import Array
from dotrack.core.denoising.model import DenoisingModel
from dotrack.core.errors import InputError
from dotrack.core.pnp.model import PnpModel
from dotrack.core.registration.model import RegistrationModel
from dotrack.core.tracking.model import TrackingModel
from dotrack.models import problem_files as files
from dotrack.models.archive import DamagedError, read_archive, write_archive
from dotrack.models.fields import Content
from dotrack.models.text import decode
from dotrack.models.tracking_file import pack_tracking, unpack_tracking

AnyModel = TrackingModel | RegistrationModel | PnpModel | DenoisingModel
Model = TypeVar("Model", bound=AnyModel)


class _Kind(NamedTuple):
    name: str
    pack: Callable[[Any], Content]
    unpack: Callable[[str, Mapping[str, Any], Mapping[str, Array]], AnyModel]


KINDS: dict[type, _Kind] = {
    TrackingModel: _Kind("tracking", pack_tracking, unpack_tracking),
    RegistrationModel: _Kind("registration", files.pack_registration, files.unpack_registration),
    PnpModel: _Kind("pnp", files.pack_pnp, files.unpack_pnp),
    DenoisingModel: _Kind("denoising", files.pack_denoising, files.unpack_denoising),
}


def name_of(path: Path) -> str:
    """A model is named after its file, whose name may be bytes that are no text."""
    return decode(os.fsencode(path.stem))


def save_model(model: AnyModel, path: str | os.PathLike[str]) -> None:
    """Write a model. An existing file is replaced only once the new one is complete."""
    if type(model) not in KINDS:
        raise InputError(f"a {type(model).__name__} is not a model")
    kind = KINDS[type(model)]
    write_archive(Path(path), kind.name, *kind.pack(model))


@overload
def read_model(path: Path, kind: type[Model]) -> Model: ...
@overload
def read_model(path: Path, kind: None = None) -> Any: ...
def read_model(path: Path, kind: type | None = None) -> Any:
    """The model is named after its file. With a `kind`, any other is refused."""
    if kind is not None and kind not in KINDS:
        raise InputError(f"a kind of model is a class, such as dotrack.TrackingModel, and not {kind!r}")
    header, arrays = read_archive(path)
    found = next((each for each in KINDS.values() if each.name == header["kind"]), None)
    if header["kind"] == "verifier":
        raise InputError(f"{path}: this is a verifier, which dotrack loads by itself, and not an object's model")
    if found is None:
        raise InputError(f"{path}: this dotrack knows no models of the kind {header['kind']!r}; upgrade dotrack")
    if kind and found is not KINDS[kind]:
        wanted = KINDS[kind].name
        raise InputError(
            f"{path}: this is a {found.name} model, and a {wanted} model is needed (`train --for {wanted}`)"
        )
    try:
        return found.unpack(name_of(path), header, arrays)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DamagedError(f"{path}: the model file is damaged ({cause}); train it again") from error
