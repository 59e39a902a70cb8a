"""Counts at one or many colonies, from a table in any of three layouts."""
