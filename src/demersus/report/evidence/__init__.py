"""Which colonies have data of their own on each rate."""
