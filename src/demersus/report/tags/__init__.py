"""The report of a tag study."""
