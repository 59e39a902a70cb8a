"""Live resightings of marked birds: the Cormack-Jolly-Seber model."""

import demersus.inference  # noqa: F401  (sets JAX up)
