"""The sentence that sets the model's test forecasts beside those of a trend."""

from types import SimpleNamespace

import pytest

from demersus.report.checks.rivals import Scores, _against_the_trend
from demersus.report.results import Estimate

CLEARLY_CLOSER, BARELY_CLOSER = Estimate(1.5, 0.1, 1.3, 1.7), Estimate(1.01, 0.1, 0.8, 1.2)
CLEAR_LEAD = Estimate(0.5, 0.1, 0.3, 0.7)


@pytest.mark.parametrize(
    ("ratio", "lead", "ending"),
    [
        (CLEARLY_CLOSER, Estimate(), "came closer than the model, with an error of 0.80."),
        (CLEARLY_CLOSER, CLEAR_LEAD, "once its spread is judged too."),
        (BARELY_CLOSER, CLEAR_LEAD, "once its spread is judged too. That difference may be chance."),
    ],
)
def test_it_claims_only_what_was_scored_and_is_clear(ratio, lead, ending):
    values = {"trend_mase_n": Estimate(0.8), "error_to_trend_n": ratio, "log_score_less_trend_n": lead}
    region = SimpleNamespace(value=lambda _, quantity, *__: values[quantity])
    assert _against_the_trend(Scores(region, "n", "base", "")).endswith(ending)
