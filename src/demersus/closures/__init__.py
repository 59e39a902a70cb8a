"""What closing a fishery around an island does for its chicks, and for the population (Sherley et al. 2018)."""
