"""Named inputs that are each either fixed or estimated."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxtyping import Array

from demersus.inference.priors import Prior

Values = dict[str, dict[str, Array]]
"""Every input of a model, fixed or estimated, by owner and then by key."""


class Parameter(NamedTuple):
    """One input. It is a scalar, or with `years` a vector whose elements share the prior."""

    owner: str
    key: str
    name: str
    description: str
    value: float | Prior
    years: tuple[int, ...] | None = None
    random: bool = False
    """Whether it is a random effect with a standard normal prior, which a marginal likelihood integrates out."""
    possible: tuple[float, float] | None = None
    """The values that it could take whatever its prior, if the study chooses that prior."""
    in_vector: bool = False
    """Whether the model gets it end to end with the other inputs of its owner and key."""
    scope: str | None = None
    """What its label begins with, if it is one input for several colonies. For all of them that is empty."""
    given_at: str = ""
    """The setting that gives it, if that is not its owner and key."""
    has_default_prior: bool = False
    """Whether it has a weak prior that the study did not choose."""
    is_sd: bool = False
    """Whether it is the SD of random effects or of errors."""

    @property
    def setting(self) -> str:
        return self.given_at or f"{self.owner}.{self.key}"

    @property
    def size(self) -> int:
        return 1 if self.years is None else len(self.years)


def estimated_priors(parameters: Sequence[Parameter]) -> list[Prior]:
    """The prior of each estimated number, in order."""
    priors: list[Prior] = []
    for parameter in parameters:
        if isinstance(parameter.value, Prior):
            priors += [parameter.value] * parameter.size
    return priors
