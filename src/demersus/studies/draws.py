"""Posterior draws in ArviZ's layout."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr


def data_tree(
    statistics: Mapping[str, np.ndarray],
    variables: Mapping[str, tuple[np.ndarray, str]],
    coordinates: Mapping[str, Any],
    observed: xr.Dataset | None = None,
) -> xr.DataTree:
    """Each variable has its values, by chain and draw, and the name of any third dimension."""
    chains, draws = next(iter(variables.values()))[0].shape[:2]
    axes = {"chain": np.arange(chains), "draw": np.arange(draws)}
    posterior = {name: ((*axes, last)[: values.ndim], values) for name, (values, last) in variables.items()}
    groups = {
        "posterior": xr.Dataset(posterior, {**axes, **coordinates}),
        "sample_stats": xr.Dataset({name: (tuple(axes), values) for name, values in statistics.items()}, axes),
    }
    return xr.DataTree.from_dict(groups | ({} if observed is None else {"observed_data": observed}))
