import os
import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import InputError, RehabError
from host.records import Measure, Records, database
from tests.host.records.clinic import AWKWARD_NAME
from tests.needs import need


@pytest.fixture
def records():
    return Records()


def query(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def test_everything_stored_about_a_visit_comes_back(records):
    patient = records.add_patient(name=AWKWARD_NAME, setup={"side": "left"}, limits={"force_n": 60})
    visit = records.start_visit(patient.code, "ward-3").id
    records.add_test(visit, {"protocol": "BCT", "mean": np.float32(0.5), "level": np.array([1, np.nan])})
    records.add_test(visit, {"protocol": "BPT"}, task="study passive", profile={"name": "own"})
    records.add_choice(visit, "BCT", "BPT", "pain")
    records.add_dose(visit, "BPT", np.float64(61.5), np.int64(4), work_j=float("nan"))
    records.add_safety_event(visit, "spasm", "A spasm.", {"step": "train"})
    records.add_result(visit, "mirror", {"steps": 3}, [Measure("Time", "s", np.array([2.0, 3.0]))])
    records.update_patient(patient.code, limits={"force_n": 90})
    records.end_visit(visit)

    record = Records().visit(visit)
    assert (record.patient.name, record.patient.limits) == (AWKWARD_NAME, {"force_n": 90})
    assert (record.visit.limits, record.visit.cart, bool(record.visit.ended)) == ({"force_n": 60}, "ward-3", True)
    assert record.latest_test.decision == {"protocol": "BCT", "mean": 0.5, "level": [1, None]}
    assert record.tests[1].profile == {"name": "own"}
    assert [(each.recommended, each.chosen, each.reason) for each in record.choices] == [("BCT", "BPT", "pain")]
    assert [(each.duration_s, each.repetitions, each.work_j) for each in record.doses] == [(61.5, 4, None)]
    assert record.safety_events[0].details == {"step": "train"}
    assert record.results_of("mirror")[0].measures == [Measure("Time", "s", [2.0, 3.0])]


def test_any_text_is_stored_as_it_is_or_refused_clearly(records):
    visit = records.start_visit(records.add_patient().code).id

    @given(st.text(st.characters() | st.sampled_from("'\";%\0\ud800"), max_size=20))
    def check(text):
        try:
            assert records.update_visit(visit, notes=text).notes == text
            assert records.update_patient("P0001", name=text).name == (text.strip() or None)
        except InputError as error:
            assert "one line" in str(error) or "not valid Unicode" in str(error)

    check()


@pytest.mark.parametrize("code", ["", " ", "../x", "a/b", "x'; DROP TABLE patients", "=1+1", "-y", "x" * 41, "a\nb"])
def test_a_code_is_plain(records, code):
    with pytest.raises(InputError, match="A patient's code"):
        records.add_patient(code)


def test_codes_differ_by_more_than_case_and_are_never_issued_twice(records):
    records.add_patient("p0002")
    with pytest.raises(InputError, match="already"):
        records.add_patient("P0002")
    assert [records.add_patient().code for _ in range(2)] == ["P0001", "P0003"]
    query(records.path, "DELETE FROM patients")
    assert records.add_patient().code == "P0004"


def test_unknown_patients_and_visits_are_named(records):
    records.add_patient("A1")
    for call, message in (
        (lambda: records.start_visit("B2"), "no patient with the code 'B2'"),
        (lambda: records.add_choice("v9", None, "BPT"), "no visit 'v9'"),
        (lambda: records.find_visit("B2"), "no patient or visit 'B2'"),
        (lambda: records.find_visit("a1"), "A1 has had no visit"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_the_newest_model_of_a_kind_is_the_patients_own(records):
    for code, kind, number in (("A", "eeg", 1), ("A", "eeg", 2), ("A", "path", 3), ("B", "eeg", 4)):
        records.has_patient(code) or records.add_patient(code)
        records.save_model(code, kind, {"number": number})
    assert (records.model("A", "eeg"), records.model("B", "path")) == ({"number": 2}, None)


def test_several_writers_lose_nothing(rehab_home):
    with ThreadPoolExecutor(4) as threads:
        codes = list(threads.map(lambda _: Records().add_patient().code, range(12)))
    assert sorted(codes) == [f"P{number:04d}" for number in range(1, 13)]


def test_only_the_owner_can_read_the_records(records):
    need(os.name == "posix", "file modes are POSIX")
    assert [stat.S_IMODE(path.stat().st_mode) for path in (records.path, records.path.parent)] == [0o600, 0o700]


def test_a_migration_keeps_the_data_and_one_that_fails_changes_nothing(records, monkeypatch):
    records.add_patient("A1")
    released, added = database.MIGRATIONS, "ALTER TABLE patients ADD COLUMN ward TEXT"
    monkeypatch.setattr(database, "MIGRATIONS", [*released, (added, "NOT SQL")])
    with pytest.raises(RehabError):
        Records()
    assert query(records.path, "PRAGMA user_version") == [(len(released),)]
    monkeypatch.setattr(database, "MIGRATIONS", [*released, (added,)])
    assert Records().has_patient("A1")
    assert query(records.path, "SELECT code, ward FROM patients") == [("A1", None)]
    monkeypatch.setattr(database, "MIGRATIONS", released)
    with pytest.raises(InputError, match="Update rehab-cart"):
        Records()


def test_another_file_is_refused_and_left_as_it_is(tmp_path):
    query(foreign := tmp_path / "other.sqlite", "CREATE TABLE songs (title)")
    (text := tmp_path / "text.sqlite").write_text("no database at all " * 20)
    for path, message in ((foreign, "another program's"), (text, "damaged or is not")):
        before = path.read_bytes()
        with pytest.raises(InputError, match=message):
            Records(path)
        assert path.read_bytes() == before
