"""Population models for seabirds that share their prey with a fishery.

The names in `__all__` are the public interface. Each is imported on first use, so importing demersus is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from demersus.analyses.extend import register_index, register_relationship, register_rule
    from demersus.analyses.runner import check, run
    from demersus.analyses.shortcuts import analyse_closures, analyse_tags, analyse_trend
    from demersus.errors import InputError
    from demersus.inputs.public import fetch
    from demersus.studies.catalogue import init_study, list_studies
    from demersus.studies.result import Result, load_result
    from demersus.studies.study import Study, load_study

__all__ = [
    "InputError",
    "Result",
    "Study",
    "analyse_closures",
    "analyse_tags",
    "analyse_trend",
    "check",
    "fetch",
    "init_study",
    "list_studies",
    "load_result",
    "load_study",
    "register_index",
    "register_relationship",
    "register_rule",
    "run",
]

_HOMES = {
    "errors": ("InputError",),
    "inputs.public": ("fetch",),
    "studies.catalogue": ("init_study", "list_studies"),
    "analyses.extend": ("register_index", "register_relationship", "register_rule"),
    "studies.result": ("Result", "load_result"),
    "analyses.runner": ("check", "run"),
    "analyses.shortcuts": ("analyse_closures", "analyse_tags", "analyse_trend"),
    "studies.study": ("Study", "load_study"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"demersus.{module}"), name)
    raise AttributeError(f"module 'demersus' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
