"""The report on the power of a tagging programme."""
