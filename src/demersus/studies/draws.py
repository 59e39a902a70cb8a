"""Posterior draws in ArviZ's layout."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from demersus.inference.nuts import Draws


def data_tree(
    draws: Draws,
    variables: Mapping[str, tuple[np.ndarray, str]],
    coordinates: Mapping[str, Any],
    observed: xr.Dataset | None = None,
) -> xr.DataTree:
    """Each variable has its values, by chain and draw, and the name of any third dimension."""
    axes = {name: np.arange(size) for name, size in zip(("chain", "draw"), draws.positions.shape, strict=False)}
    posterior = {name: ((*axes, last)[: values.ndim], values) for name, (values, last) in variables.items()}
    groups = {
        "posterior": xr.Dataset(posterior, {**axes, **coordinates}),
        "sample_stats": xr.Dataset({name: (tuple(axes), values) for name, values in draws.statistics.items()}, axes),
    }
    return xr.DataTree.from_dict(groups | ({} if observed is None else {"observed_data": observed}))
