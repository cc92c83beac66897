"""TOML files checked against a schema, with messages that a user can act on."""

import math
import tomllib
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from codesign.errors import InputError, nearest
from codesign.files import limits

if TYPE_CHECKING:
    from codesign.files.source import Source

FORMAT = 1  # the version of every stored format


class Section(BaseModel):
    """A validated, immutable table of keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _plausible(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, str) and get_origin(annotation) is Literal:
            return value.lower()
        if isinstance(value, bool) and annotation is not bool:
            raise ValueError("true and false do not fit here")
        if isinstance(value, int | float) and 1e15 < abs(value) < math.inf:
            raise ValueError("it is too large to be real")
        return value


Model = TypeVar("Model", bound=Section)


def key(default: Any, description: str, **bounds: Any) -> Any:
    """A key with its default (``...`` when required) and its line in the reference."""
    return Field(default, description=description, **bounds)


def rising(values: tuple[float, ...], name: str) -> None:
    """Raise unless ``values`` rise strictly."""
    if any(b <= a for a, b in pairwise(values)):
        raise ValueError(f"{name} must rise from each entry to the next")


def read_toml(source: "Source") -> dict[str, Any]:
    """Parse a TOML file, and refuse one that a later release wrote."""
    limits.refuse_above(len(source.data), limits.TOML_BYTES, f"{source.name}, bytes", "Check that this is TOML.")
    try:
        data = tomllib.loads(source.text().replace("\u00a0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f'{source.name}: this is not valid TOML: {error}.\nWrite key = value, text in "straight quotes", '
            "decimals with a point, and Windows paths in 'single quotes'."
        ) from None
    if not data:
        raise InputError(f"{source.name}: the file is empty.\nStart from a shipped one; ptcodesign list shows them.")
    check_format(data, source.name)
    return data


def check_format(data: Mapping[str, Any], name: str) -> None:
    """Refuse stored data of a format that this release does not know."""
    if str(data.get("format", FORMAT)) != str(FORMAT):
        raise InputError(
            f"{name}: format {data['format']!r} is not one that this release reads (it reads {FORMAT}).\n"
            "Upgrade powertrain-codesign."
        )


def section_in(annotation: Any) -> type[Section] | None:
    """The section that an annotation holds, if any."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def dotted_keys(model: type[Section], prefix: str = "") -> dict[str, Any]:
    """Every key under ``model`` by its dotted path. ``NAME`` stands for a name of the user's choosing."""
    keys = {}
    for name, info in model.model_fields.items():
        inner = section_in(info.annotation)
        keys[prefix + name] = info
        if inner:
            keys |= dotted_keys(inner, f"{prefix}{name}." + ("NAME." if get_origin(info.annotation) is dict else ""))
    return keys


def _place(location: tuple[Any, ...], data: Any) -> list[str]:
    """The keys on the way to an error, without the names of types that pydantic puts among them."""
    path = []
    for part in location:
        if isinstance(data, Mapping) and part in data:
            data = data[part]
            path.append(str(part))
        elif isinstance(data, list | tuple) and isinstance(part, int) and part < len(data):
            data = data[part]
            path[-1] += f"[{part + 1}]"
    return path


def _explain(model: type[Section], error: Mapping[str, Any], data: Mapping[str, Any]) -> str:
    path = _place(error["loc"], data)
    place = ".".join([*path, str(error["loc"][-1])] if error["type"] == "missing" else path)
    if error["type"] == "extra_forbidden":
        value = error["input"]
        while isinstance(value, dict) and len(value) == 1:
            ((inner, value),) = value.items()
            place += f".{inner}"
        own = path[1] if len(path) > 2 else "NAME"  # the user's name for a group, where the key is inside one
        known = [name.replace("NAME", own) for name in dotted_keys(model)]
        return f"{place}: there is no such key. {nearest(place, known)}"
    if error["type"] == "missing":
        return f"{place}: this key is required. Add it."
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    shown = "" if isinstance(error["input"], dict) else f" = {error['input']!r:.60}"
    return f"{place}{shown}: {message}." if place else f"{message}."


def validate(model: type[Model], data: Mapping[str, Any], name: str) -> Model:
    """Build ``model`` from ``data``, which came from the file ``name``."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
        telling = [e for e in errors if not e["type"].endswith("_type")] or errors
        lines = dict.fromkeys(f"{name}, {_explain(model, error, data)}" for error in telling[:5])
        raise InputError("\n".join(lines)) from None
