"""One colony's life cycle: its ages, the source of its rates, and its birds in the first year."""

from operator import itemgetter
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

from demersus.colony.ages import LifeTable, initial_numbers
from demersus.colony.chance import Birds, Smooth
from demersus.colony.impacts import Impact
from demersus.colony.process import Process, Realised
from demersus.colony.rates import Rates
from demersus.inference.parameters import Values
from demersus.inference.pytree import pytree, static

NOISES = ("balanced", "unbalanced", "none")
"""How future years vary about the curves: as balanced fitted years do, as eqs. 7 and 17 stand alone, or not at all."""
LUCK = "luck"
"""The owner of the random effects of demographic noise. Its keys are the fields of `Smooth`."""
Series = dict[str, Float[Array, " year"]]


class VitalInputs(NamedTuple):
    values: Values
    """The inputs that belong to no event or observation."""
    coordinates: tuple[Float[Array, " coordinate"], ...]
    """Of each process's random effects."""


class Future(NamedTuple):
    """What one colony meets after the fitted years."""

    prey: Float[Array, "index year"]
    noise: Any
    """As `RateSource.noise` gives it. Without it the random effects are zero."""
    kind: Array | int
    """A position in `NOISES`."""
    gains: Float[Array, "process year"] | None
    """What a closure multiplies each of `PROCESSES` by."""


class RateSource(Protocol):
    """A way of giving a colony's rates: as the papers' curves, or as `[rates]` does."""

    @property
    def processes(self) -> tuple[Process, ...]:
        """Those whose random effects are coordinates of their own, and not inputs."""

    @property
    def broadcasts(self) -> bool:
        """Whether `future` takes axes for many futures at once."""

    def fitted(self, inputs: VitalInputs, key: Array | None) -> tuple[tuple[Realised, ...], Rates]:
        """With a `key`, the processes have new random effects in place of their coordinates."""

    def typical(self, values: Values) -> Rates:
        """Those of the first year alone, without random effects."""

    def noise(self, key: Array, keys: Array, shape: tuple[int, ...]) -> Any:
        """The random numbers of future years. `key` is the region's, and `keys` are this colony's, by process."""

    def future(self, values: Values, fitted: tuple[Realised, ...], future: Future) -> tuple[Series, Rates, Any]:
        """The rates to report, all the rates, and any `Impact` that the gains have yet to make."""

    def future_prey(self, values: Values, future: Future) -> Float[Array, "index year"]:
        """What the rates of those years meet."""

    def series(self, rates: Rates) -> Series:
        """What else to report, of the rates as they acted."""

    def estimated_prey(self, values: Values) -> Series:
        """Each prey index in its years without a survey, by its name in results."""

    def curves(self, values: Values, grids: Float[Array, "index point"]) -> dict[str, Float[Array, " point"]]:
        """Rates without random effects along each grid of prey, by their names in results."""


class Start(NamedTuple):
    """What the inputs imply before the years are run."""

    processes: tuple[Realised, ...]
    birds: Birds
    rates: Rates
    luck: Smooth | None


@pytree
class Vitals:
    source: RateSource
    first_breeding_age: int
    plus_group: int = static()
    initial_ages: str = static(default="steady")
    """How `initial_breeders` are spread over ages."""

    @property
    def processes(self) -> tuple[Process, ...]:
        return self.source.processes

    @property
    def maturity(self) -> Float[Array, " age"]:
        """1 from the age of first breeding on."""
        return jnp.where(jnp.arange(1, self.plus_group + 1) >= self.first_breeding_age, 1.0, 0.0)

    def start(self, inputs: VitalInputs, key: Array | None = None) -> Start:
        realised, rates = self.source.fitted(inputs, key)
        luck = self._luck(inputs.values[LUCK], len(rates.survival)) if LUCK in inputs.values else None
        return Start(realised, self._first_birds(inputs.values, rates), rates, luck)

    def first_growth(self, values: Values, breeders: Scalar) -> Scalar:
        """The growth that the colony would settle to at the first year's prey, without random effects or events."""
        return self._life_table(self.source.typical(values), breeders).growth()

    def future(
        self, inputs: VitalInputs, fitted: tuple[Realised, ...], future: Future
    ) -> tuple[Series, Rates, Impact | None]:
        return self.source.future(inputs.values, fitted, future)

    def _life_table(self, rates: Rates, breeders: Scalar) -> LifeTable:
        return LifeTable.of(jax.tree.map(itemgetter(0), rates), self.maturity, breeders)

    def _first_birds(self, values: Values, rates: Rates) -> Birds:
        given, gradual = values["colony"], rates.first_breeding is not None
        if "initial_breeders" not in given:
            numbers = initial_numbers(given["log_initial_size"], given["initial_age_decay"], self.plus_group)
            return self._life_table(rates, numbers @ self.maturity).birds(numbers, self.maturity, gradual)
        breeders, is_steady = given["initial_breeders"], self.initial_ages == "steady"
        table = self._life_table(rates if is_steady else self.source.typical(values), breeders)
        ages = table.ages(1.0 if is_steady else table.growth())
        if self.initial_ages == "free":
            departures = given["initial_age_sd"] * given["initial_age_effects"]
            ages *= jnp.exp(jnp.pad(departures, (0, self.plus_group - len(departures))))
        return table.birds(ages * breeders / (ages @ table.started), self.maturity, gradual)

    def _luck(self, effects: dict[str, Array], years: int) -> Smooth:
        """Each key has the years of one age after another. Birds can be late only up to the plus group."""

        def by_age(key: str, unused_oldest: int) -> Array | None:
            if key not in effects:
                return None
            given = effects[key].reshape(-1, years).T
            return jnp.pad(given, ((0, 0), (self.plus_group - unused_oldest - given.shape[1], unused_oldest)))

        of_nesting = effects["of_nesting"][:, None] if "of_nesting" in effects else None
        return Smooth(by_age("of_on_time", 0), by_age("of_late", 0), by_age("of_starting", 1), of_nesting)
