"""Files to validated tables. Nothing here knows a model, and nothing is dropped or assumed without a note."""
