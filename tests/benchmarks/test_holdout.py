"""The forecast meets its targets on the real ageing data."""

from benchmarks.figures import missed
from benchmarks.holdout.case import AS_OF
from benchmarks.holdout.figures import FIGURES, report
from benchmarks.holdout.scoring import history_of_cases, read_cases, score_forecasts
from transforms.forecast import forecast_tables


def test_the_forecast_meets_every_target(shared_data):
    cases = read_cases(shared_data / "ageing")
    scores = score_forecasts(cases, forecast_tables(*history_of_cases(cases), AS_OF))
    assert scores["set"].n_unique() == 15
    assert not missed(FIGURES, scores), report(scores)
