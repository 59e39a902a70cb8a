"""The growth of colonies, and how it depends on their rates."""
