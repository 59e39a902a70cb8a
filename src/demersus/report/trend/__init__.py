"""The report on a trend of counts."""
