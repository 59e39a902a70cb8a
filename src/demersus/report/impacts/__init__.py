"""The colonies with and without each impact, and their chance of being lost."""
