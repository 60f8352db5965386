from tests.system.soak import _growth, soak


def test_a_short_soak(tmp_path):
    assert soak(tmp_path, visits_s=0, visit_s=2.0, victims_a_visit=3, clock_error_s=1.0) == []


def test_the_soak_notices_a_leak():
    leaking = [{"memory_mb": 200 + visit, "descriptors": 40 + visit // 25, "processes": [1]} for visit in range(30)]
    assert [problem.split()[0] for problem in _growth(leaking)] == ["memory_mb", "descriptors"]
