"""Studies of counts alone."""
