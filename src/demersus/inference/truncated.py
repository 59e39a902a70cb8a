"""Draws from a multivariate normal distribution that is cut to a box.

Moving stray draws onto the box would not do: of two inputs that offset each other, it would move one alone.
"""

import numpy as np
from jaxtyping import Float
from scipy import special

from demersus.inference.target import Box, Vector

_ROUNDS, _SWEEPS = 30, 30


def truncated_normal(
    mean: Vector, spread: Float[np.ndarray, "coordinate direction"], box: Box, count: int, random: np.random.Generator
) -> Float[np.ndarray, "draw coordinate"]:
    """By rejection and, where that leaves too few, by Gibbs sampling from those kept. The mean must be in the box."""
    bounded = np.isfinite(box.lower) | np.isfinite(box.upper)
    rows, below, above = spread[bounded], (box.lower - mean)[bounded], (box.upper - mean)[bounded]
    kept = np.zeros((0, spread.shape[1]))
    for _ in range(_ROUNDS):
        normals = random.standard_normal((count, spread.shape[1]))
        offsets = normals @ rows.T
        kept = np.vstack([kept, normals[((below <= offsets) & (offsets <= above)).all(axis=1)]])
        if len(kept) >= count:
            break
    else:
        starts = random.choice(kept, count) if len(kept) else np.zeros((count, spread.shape[1]))
        # Axes along the narrowest limits first let each step go as far as the box allows.
        narrowness = np.linalg.norm(rows, axis=1) / np.maximum(above - below, 1e-300)
        order = np.argsort(-narrowness, kind="stable")
        axes, turned = np.linalg.qr(rows[order].T, mode="complete")
        kept = _gibbs(starts @ axes, turned.T, Box(below[order], above[order]), random) @ axes.T
    return np.clip(mean + kept[:count] @ spread.T, *box)


def _gibbs(normals: np.ndarray, rows: np.ndarray, box: Box, random: np.random.Generator) -> np.ndarray:
    """Redraw each standard normal in turn, between the values at which `normals @ rows.T` would leave the box."""
    offsets = normals @ rows.T
    for _ in range(_SWEEPS):
        for at, column in enumerate(rows.T):
            rest, moved = offsets - normals[:, at, None] * column, column != 0
            ends = np.sort([(bound - rest)[:, moved] / column[moved] for bound in box], axis=0)
            lowest, highest = ends[0].max(axis=1, initial=-8.0), ends[1].min(axis=1, initial=8.0)
            low, high = special.ndtr([lowest, highest])
            normals[:, at] = np.clip(special.ndtri(low + (high - low) * random.random(len(low))), lowest, highest)
            offsets = rest + normals[:, at, None] * column
    return normals
