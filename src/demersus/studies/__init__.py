"""Study files: reading and checking one, running it, and keeping its result."""
