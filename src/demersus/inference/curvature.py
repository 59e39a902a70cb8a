"""The second derivatives of an objective, and the directions in which it is curved or flat.

They are central differences of exact gradients. That takes milliseconds, where compiling an exact Hessian takes
seconds.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy import linalg

from demersus.inference.blocks import Blocks
from demersus.inference.target import Box, Objectives, Vector


class Directions(NamedTuple):
    spread: Float[np.ndarray, "coordinate direction"]
    """The inverse of the Hessian along the curved directions is spread @ spread.T."""
    flat: Float[np.ndarray, "coordinate direction"]
    least_curvature: float
    """In units of the coordinates' scales, and at most 0."""


class Hessian(NamedTuple):
    """The parts of a Hessian that may not be 0."""

    blocks: Blocks
    within: list[Float[np.ndarray, "member member"]]
    """Of each block."""
    shared_rows: Float[np.ndarray, "shared coordinate"]

    @property
    def finite(self) -> bool:
        return all(np.isfinite(matrix).all() for matrix in (*self.within, self.shared_rows))

    @property
    def diagonal(self) -> Vector:
        diagonal = np.zeros(len(self.blocks.labels))
        for block, matrix in zip(self.blocks.members, self.within, strict=True):
            diagonal[block] = np.diag(matrix)
        diagonal[self.blocks.shared] = np.diag(self.shared_rows[:, self.blocks.shared])
        return diagonal

    @property
    def dense(self) -> Float[np.ndarray, "coordinate coordinate"]:
        dense = np.zeros((len(self.blocks.labels),) * 2)
        for block, matrix in zip(self.blocks.members, self.within, strict=True):
            dense[np.ix_(block, block)] = matrix
        dense[self.blocks.shared], dense[:, self.blocks.shared] = self.shared_rows, self.shared_rows.T
        return (dense + dense.T) / 2

    def directions(self, scale: Vector, free: Bool[np.ndarray, " coordinate"], flat_below: float) -> Directions:
        """Among the `free` coordinates. Curvature is measured in units of `scale`."""
        curvatures, axes = self._within_blocks(scale, free)
        if free[self.blocks.shared].any():
            curvatures, axes = self._with_shared(curvatures, axes, scale, free, flat_below)
        curved = curvatures > flat_below
        flat, spread = axes[:, ~curved], axes if curved.all() else axes[:, curved]
        spread /= np.sqrt(curvatures[curved])
        return Directions(spread, flat, float(curvatures.min(initial=0)))

    def _within_blocks(self, scale: Vector, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The principal curvatures and axes of each block. The last columns are left for the shared coordinates."""
        curvatures, axes, start = np.zeros(free.sum()), np.zeros((len(free), free.sum()), order="F"), 0
        for block, matrix in zip(self.blocks.members, self.within, strict=True):
            inside, moving = free[block], block[free[block]]
            columns = slice(start, start + len(moving))
            scaled = scale[moving, None] * matrix[np.ix_(inside, inside)] * scale[moving]
            curvatures[columns], vectors = np.linalg.eigh(scaled)
            axes[moving, columns] = scale[moving, None] * vectors
            start = columns.stop
        return curvatures, axes

    def _with_shared(
        self, curvatures: np.ndarray, axes: np.ndarray, scale: Vector, free: np.ndarray, flat_below: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each shared coordinate moves with the blocks following it to their minima, along their curved axes.

        Those moves and the blocks' flat axes make a small problem of their own: the Schur complement.
        """
        shared = self.blocks.shared[free[self.blocks.shared]]
        rows, last = scale[shared, None] * self.shared_rows[free[self.blocks.shared]], slice(-len(shared), None)
        axes[shared, last] = np.diag(scale[shared])
        couplings, curved = rows @ axes, curvatures > flat_below
        following = np.divide(couplings, curvatures, out=np.zeros_like(couplings), where=curved)
        axes[:, last] -= axes @ following.T
        remaining = np.diag(curvatures[~curved])
        remaining[last], remaining[:, last] = couplings[:, ~curved], couplings[:, ~curved].T
        remaining[last, last] -= following @ couplings.T
        basis = axes[:, ~curved]
        unit_basis = basis / scale[:, None]
        curvatures[~curved], vectors = linalg.eigh((remaining + remaining.T) / 2, unit_basis.T @ unit_basis)
        axes[:, ~curved] = basis @ vectors
        return curvatures, axes


def hessian_at(
    function: Objectives, box: Box, blocks: Blocks, position: Vector, step: Vector, rough: bool = False
) -> Hessian:
    """Steps stop at the box. A `rough` one steps only upward, for half the cost, so it must not start on that bound."""
    above = np.minimum(position + step, box.upper)
    below = position if rough else np.maximum(position - step, box.lower)
    moving = blocks.steps(np.ones(len(position))) > 0
    with np.errstate(invalid="ignore"):
        before = function(position[None] if rough else np.where(moving, below, position))[1]
        changes = function(np.where(moving, above, position))[1] - before
        within = [changes[: len(block), block] / (above - below)[block, None] for block in blocks.members]
        shared_rows = changes[blocks.turns[blocks.shared]] / (above - below)[blocks.shared, None]
        return Hessian(blocks, [(matrix + matrix.T) / 2 for matrix in within], shared_rows)
