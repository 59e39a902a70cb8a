"""The growth that the rates imply, their elasticities, and their parts in past growth."""
