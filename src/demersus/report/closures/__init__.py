"""The report of a study of closures. Figures S1 to S8 carry the numbers that Sherley et al. (2018) gave theirs."""
