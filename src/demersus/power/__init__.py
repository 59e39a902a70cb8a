"""How much monitoring it takes to detect an effect, by simulating the monitoring and its analysis."""
