"""The parts from which a study's settings are declared, and their validation."""

import dataclasses
import functools
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Generic, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    create_model,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from demersus.errors import SettingError, UnknownSettingError, suggest
from demersus.inference.declared import declared_inputs
from demersus.inference.priors import Prior, parse_prior

SomeSection = TypeVar("SomeSection", bound="Section")
Value = TypeVar("Value")

_LARGEST_NUMBER = 1e300
_LONGEST_SHOWN = 80
_PLAINER_WORDS = {
    "a valid integer": "a whole number",
    "valid ": "",
    "a string": "text in quotes",
    "a boolean": "true or false",
    "be a list": 'be a list, as in [0.2, 0.3] or ["a", "b"]',
}
"""For pydantic's messages. They are replaced in this order."""


def fault(cause: str, remedy: str, key: str = "", kind: str = "fault") -> PydanticCustomError:
    """What a validator raises. `key` is the faulty key within the value that it was given."""
    return PydanticCustomError(kind, "{cause}", {"cause": cause, "remedy": remedy, "key": key})


class Section(BaseModel):
    """A table of settings. Values are never converted from another type, and unknown keys are refused."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, validate_default=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise fault("there is no such setting", suggest(str(key), cls.model_fields), str(key), "unknown")
        return given


def as_quantity(given: Any) -> float | Prior:
    if isinstance(given, str):
        try:
            return parse_prior(given)
        except ValueError as error:
            raise fault(*error.args) from None
    if isinstance(given, bool) or not isinstance(given, int | float) or not abs(given) < _LARGEST_NUMBER:
        raise fault(
            f"{_shown(given)} is not a finite number or a prior", 'Give a number, or "uniform(0, 1)" or the like'
        )
    return float(given)


def _name(given: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", given):
        raise fault(f"'{given}' cannot be a name", "Use up to 64 plain letters, digits, dashes and underscores")
    return given


def _labels(given: Any) -> Any:
    labels = given if isinstance(given, list) else [given]
    return [str(label) if isinstance(label, int | float) else label for label in labels]


Quantity = Annotated[float | Prior, PlainValidator(as_quantity)]
"""A number, which is fixed, or a prior, which makes it estimated."""
Name = Annotated[str, AfterValidator(_name)]
Year = Annotated[int, Field(ge=1, le=9999)]
Labels = Annotated[list[str], BeforeValidator(_labels), Field(min_length=1)]
"""One label or a list of them."""


def chosen_by(
    key: str, choices: Callable[[], Mapping[str, type[Section]]], default: str | None = None
) -> PlainValidator:
    """Validate a section as the class that its `key` names."""

    def validate(given: Any) -> Section:
        if not isinstance(given, dict):
            raise fault(f"{_shown(given)} is not a section", f'Write a section, or {{ {key} = "..." }}')
        classes = choices()
        choice = given.get(key, default)
        if choice is None:
            raise fault("this setting is missing", suggest("", classes), key)
        if not isinstance(choice, str) or choice not in classes:
            raise fault(f"there is no {key} {_shown(choice)}", suggest(str(choice), classes), key)
        _refuse_settings_of_other_choices(given, key, choice, classes)
        return classes[choice].model_validate(given | {key: choice})

    return PlainValidator(validate)


def _refuse_settings_of_other_choices(
    given: dict[str, Any], key: str, choice: str, classes: Mapping[str, type[Section]]
) -> None:
    for setting in sorted(given.keys() - classes[choice].model_fields.keys()):
        for other_choice, section in classes.items():
            if setting in section.model_fields:
                cause = f"it belongs to the {key} '{other_choice}', not '{choice}'"
                raise fault(cause, f"Replace the whole section, with the settings of '{choice}'", setting)


@functools.cache
def with_inputs(base: type[Section], function: Callable[..., Any]) -> type[Section]:
    """`base` with a field for each input that a pluggable function declares."""
    fields: dict[str, Any] = {
        key: (Annotated[Quantity, about], ... if default is None else default)
        for key, (about, default) in declared_inputs(function).items()
    }
    return create_model(base.__name__, __base__=base, **fields)


@dataclasses.dataclass(frozen=True, eq=False)
class AddedSection(Generic[Value]):
    """A section of the study file that belongs to one analysis, and that the rest of the study does not know."""

    key: str
    annotation: Any
    default: Value

    def of(self, settings: Section) -> Value:
        """This section of a study's settings."""
        section: Value = getattr(settings, self.key)
        return section


@functools.cache
def with_sections(base: type[SomeSection], sections: tuple[AddedSection[Any], ...]) -> type[SomeSection]:
    """`base` with a field for each of the sections."""
    fields: dict[str, Any] = {section.key: (section.annotation, section.default) for section in sections}
    return create_model(base.__name__, __base__=base, __module__=base.__module__, **fields) if fields else base


def validate(schema: type[SomeSection], data: dict[str, Any]) -> SomeSection:
    """The settings, or a `SettingError` for the first fault. A misspelt key comes first, as it explains others."""
    try:
        return schema.model_validate(data)
    except ValidationError as invalid:
        first = min(invalid.errors(), key=lambda error: error["type"] != "unknown")
    raise _as_setting_error(first)


def _as_setting_error(error: ErrorDetails) -> SettingError:
    details = error.get("ctx", {})
    parts = [*error["loc"], details.get("key")]
    key = ".".join(part for part in parts if isinstance(part, str) and part not in ("", "[key]"))
    if error["type"] == "unknown":
        return UnknownSettingError(key, details["cause"], details["remedy"])
    if "remedy" in details:
        return SettingError(key, details["cause"], details["remedy"])
    if error["type"] == "missing":
        return SettingError(key, "this setting is missing", "Add it; docs/settings.md says what it means")
    return SettingError(key, f"{_shown(error['input'])} is not allowed here", f"It must {_demand(error['msg'])}")


def _demand(message: str) -> str:
    """From pydantic's "Input should be a valid integer" to "be a whole number"."""
    demand = re.sub(r"^\w+ should ", "", message).replace(" after validation", "")
    demand = re.sub(r"dictionary.*", "section", demand)
    for words, plainer in _PLAINER_WORDS.items():
        demand = demand.replace(words, plainer)
    return demand


def resolved(value: Any) -> Any:
    """Settings as plain data, with their defaults filled in."""
    if isinstance(value, Section):
        value = dict(value)
    if isinstance(value, dict):
        return {key: resolved(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, Prior):
        return str(value)
    return [resolved(inner) for inner in value] if isinstance(value, list) else value


def _shown(value: Any) -> str:
    """As TOML writes it."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value)[:_LONGEST_SHOWN]
