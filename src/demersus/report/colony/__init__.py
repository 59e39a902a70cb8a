"""The report of a colony study. Figures and tables carry the numbers that Robinson & Butterworth (2011) gave theirs."""
