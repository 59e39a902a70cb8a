"""Whether the residuals of each index are as large as its SD says, and in random order."""

import numpy as np

from demersus.checks.scores import runs_test
from demersus.studies.checks.context import Context
from demersus.studies.outcome import Summary


def residuals(context: Context) -> None:
    for case, values in zip(context.joint.cases, context.fit.values, strict=True):
        for name in case.settings.observations:
            own = values.series.get(f"{name}_standardised_residual", np.zeros(0))
            if len(own := own[~np.isnan(own)]):
                runs, p_value = runs_test(own)
                found = {"values": len(own), "runs": runs, "runs_p_value": p_value, "rms": np.sqrt(np.mean(own**2))}
                for quantity, value in found.items():
                    context.outcome.add("residuals", name, quantity, Summary(value), colony=case.name)
