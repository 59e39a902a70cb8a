"""Modes and posteriors of any differentiable objective. Importing this package sets JAX up."""

from demersus.inference.runtime import configure

configure()
