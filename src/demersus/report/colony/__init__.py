"""The report of a fit to one colony or to several.

Figures and tables carry the numbers that Robinson & Butterworth (2011) gave theirs. With several colonies those
numbers run from A1, and an overview comes first, numbered as in the 2010 two-colony paper. A study of `[rates]`
follows no paper, so its figures are numbered in order.
"""
