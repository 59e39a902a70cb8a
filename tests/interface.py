"""The public interface as lines of text. Run this file to add new lines to those that are pinned."""

import inspect
import typing
from pathlib import Path

import typer

import demersus
from demersus.analyses.table import KINDS, sections_of_kind
from demersus.cli import terminal
from demersus.cli.main import app
from demersus.colony.indices import MEASURES
from demersus.colony.relationships import RELATIONSHIPS
from demersus.fishery.rules import RULES
from demersus.inference.declared import declared_inputs
from demersus.studies.schema import Section, resolved, with_sections

PINNED = Path(__file__).parent / "fixtures" / "interface.txt"


def own(thing):
    return str(thing.__module__).startswith("demersus")


def sections():
    """Every class of settings."""

    def family(section):
        return [section, *(found for child in section.__subclasses__() for found in family(child))]

    for name, kind in KINDS.items():
        with_sections(typing.get_type_hints(kind.setup)["settings"], tuple(sections_of_kind(name)))
    generated = ("Index", "Relationship", "Rule")
    return [
        section
        for section in family(Section)
        if own(section) and section.__name__ not in generated and not is_made_for_a_form(section)
    ]


def is_made_for_a_form(section):
    """Such a class exists only once a study has used the form, and it has its parent's name."""
    return section.__module__ == Section.__module__ and section.__name__ == "RuleWithBirds"


def forms():
    """The built-in functions that a `form` or a `type` can name."""
    families = {"rule": RULES, "index": MEASURES, **RELATIONSHIPS}
    return {f"{kind} {name}": call for kind, family in families.items() for name, call in family.items() if own(call)}


def arguments(name, function):
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = f"argument {at}" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else "keyword"
        yield f"python {name} {place} {parameter.replace(annotation=parameter.empty)}"


def python_lines():
    for name in demersus.__all__:
        yield f"python {name}"
        if inspect.isfunction(function := getattr(demersus, name)):
            yield from arguments(name, function)
    yield from arguments("Result.save", demersus.Result.save)


def command_lines():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for at, parameter in enumerate(command.params):
            spellings = [*parameter.opts, *parameter.secondary_opts]
            for spelling in spellings if spellings[0].startswith("-") else [f"argument {at}"]:
                yield f"command {name} {spelling}" + (f" = {parameter.default}" if parameter.default else "")
                if not (parameter.required or parameter.default):
                    yield f"command {name} {spelling} = {parameter.default}"
    for name in ("BAD_INPUT", "NOT_CONVERGED", "INTERRUPTED"):
        yield f"exit {name} {getattr(terminal, name)}"


def choices(annotation):
    inner = typing.get_args(annotation)
    return (
        inner if typing.get_origin(annotation) is typing.Literal else [word for one in inner for word in choices(one)]
    )


def setting_lines():
    for section in sections():
        home = section.__module__.split(".")[2].replace("sections", "common")
        for key, field in section.model_fields.items():
            yield f"setting {home} {section.__name__} {key}"
            if not field.is_required():
                default = resolved(field.get_default(call_default_factory=True))
                shown = "a section" if isinstance(default, dict) else default
                yield f"setting {home} {section.__name__} {key} = {shown}".rstrip()
            yield from (f"setting {home} {section.__name__} {key} may be {word}" for word in choices(field.annotation))
    for name, function in forms().items():
        yield f"form {name}"
        for key, (_, default) in declared_inputs(function).items():
            yield f"form {name} {key}" + ("" if default is None else f" = {default}")
    yield from (f"study {name}" for name in demersus.list_studies().name)


def current():
    return {*python_lines(), *command_lines(), *setting_lines()}


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | current())), encoding="utf-8", newline="\n")
