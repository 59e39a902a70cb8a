"""An age-structured colony of females whose vital rates depend on prey.

Equation numbers are those of Robinson & Butterworth (2011), as set out in docs/model.md.
"""
