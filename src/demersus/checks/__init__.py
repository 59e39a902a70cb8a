"""The computations behind the checks of a colony model: refits, forecasts, simulated data and their scores."""
