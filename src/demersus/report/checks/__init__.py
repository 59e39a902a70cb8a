"""The sections of a colony report that check the model, compare it with others and test its forecast."""
