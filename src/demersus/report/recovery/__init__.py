"""The gain in survival or breeding that would halt a decline, and how much of it each impact gives."""
