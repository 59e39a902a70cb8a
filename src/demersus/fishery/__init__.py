"""Sardine and anchovy under harvest rules, in a closed loop. Biomass is in kt, numbers in billions and weights in g."""
