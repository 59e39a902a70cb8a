"""The part of a colony report that is about its fishery, numbered as in the 2010 two-colony paper."""
