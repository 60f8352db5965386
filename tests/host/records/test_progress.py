import numpy as np
import pytest
from scipy import stats

from host.records import Measure, Records
from host.records.progress import progress
from tests.host.records.clinic import add_visits, decision_for


def followed(*visits):
    records = Records()
    code = records.add_patient().code
    for values in visits:
        records.add_result(records.start_visit(code).id, "mirror", {}, [Measure("Time", "s", values)])
    (series,) = progress(records, code)
    return series


@pytest.mark.parametrize("shift", [-4, -1, 0.5, 2, 5])
def test_a_change_is_judged_as_scipy_s_t_test_judges_it(shift):
    random = np.random.default_rng(3)
    before, after = random.normal(20, 1, 3), random.normal(20 + shift, 1, 5)
    change, test = followed(before, after).since_first, stats.ttest_ind(after, before)
    assert (change.amount - change.threshold, change.amount + change.threshold) == pytest.approx(
        tuple(test.confidence_interval())
    )
    assert change.verdict == ("within spread" if test.pvalue > 0.05 else "higher" if test.statistic > 0 else "lower")


@pytest.mark.parametrize("visits", [([10], [30]), ([10, 10], [30, 30, 30]), ([10, np.nan], [30])])
def test_without_a_spread_no_change_is_claimed(visits):
    assert followed(*visits).since_first.verdict == "spread unknown"


def test_one_visit_has_no_change_and_a_visit_without_values_no_point():
    series = followed([1, 3], [np.nan])
    assert ([(point.mean, point.low, point.high) for point in series.points], series.since_first) == ([(2, 1, 3)], None)


def test_a_new_reference_force_is_not_recovery_and_void_rounds_and_other_tasks_do_not_count():
    records = Records()
    code = records.add_patient().code
    for reference_n, lose in ((50, False), (25, True)):
        visit = records.start_visit(code).id
        decision = decision_for(20, reference_force_n=reference_n, lose_a_round=lose)
        records.add_test(visit, decision | {"reference_force_n": reference_n})
        records.add_test(visit, decision_for(2), task="study passive")
    first, second = progress(records, code)[0].points
    assert second.values == pytest.approx(first.values[::2], rel=1e-4)
    assert 14 < first.mean < 20


def test_an_earlier_visit_s_progress_ends_at_that_visit():
    records = Records()
    add_visits(records)
    visits = [visit.id for visit in records.visits()]
    assert [point.visit for point in progress(records, "P0001", visits[1])[0].points] == visits[:2]
