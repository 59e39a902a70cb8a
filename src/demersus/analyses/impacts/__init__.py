"""Futures with and without an impact, on matched runs."""
