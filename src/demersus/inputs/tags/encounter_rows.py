"""What is known of each row of a list of encounters."""

from typing import NamedTuple

import numpy as np


class Encounters(NamedTuple):
    """For each row of the list."""

    bird: np.ndarray
    day: np.ndarray
    season: np.ndarray
    in_years: np.ndarray
    """As in `Timing`."""
    kept: np.ndarray
    """Whether it passes the filter `where`."""
    dead: np.ndarray
    """Whether it is the finding of a dead bird."""
    live: np.ndarray
    """Whether it is a live sighting with a known time."""
    marking: np.ndarray
    """Whether it is of the bird's first day."""
    followed: np.ndarray
    """Whether the bird is seen alive on a later day."""
