import json
from contextlib import suppress

import numpy as np
import pytest

from edge.evaluator import Profile
from edge.recording import Recording
from edge.recording.comparison import differences
from edge.recording.layout import McapOutput
from edge.recording.replay import replay
from edge.wire.messages import decode
from firmware_bridge.errors import InputError
from tests.edge.recording.live_visit import LiveVisit
from tests.edge.recording.visits import record_visit

STRICT = Profile.model_validate({"name": "strict", "force": {"reference_force_n": 200}})


def plain(decision):
    return json.loads(json.dumps(decision))


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    live = LiveVisit(tmp_path_factory.mktemp("visit"))
    live.calibrate()
    decision = live.test(25)
    return live.close(), plain(decision)


def rewritten(path, change):
    """A copy in which `change` has altered each entry's body, or dropped the entry by returning None."""
    recording = Recording(path)
    with (copy := path.with_name("copy.mcap")).open("wb") as file:
        output = McapOutput(file)
        entries = [(it.topic, it.time_s, it.body) for it in recording]
        for topic, time_s, body in [("header", recording.start_s, recording.header), *entries, ("end", 0, {})]:
            if (body := change(topic, body)) is not None:
                output.add(topic, time_s, body)
        output.finish()
    return copy


@pytest.mark.parametrize("seed", range(4))
def test_a_replay_gives_every_live_decision_and_every_published_row_to_the_bit(tmp_path, seed, monkeypatch):
    live, random, published = LiveVisit(tmp_path, seed=seed), np.random.default_rng(seed), []
    monkeypatch.setattr(live.engine._publisher, "send", lambda *message: published.append(decode(*message)))
    live.calibrate()
    decisions = [live.test(random.uniform(5, 45), 1)]
    happenings = [
        lambda: live.round(random.uniform(0, 50), random.uniform(0.02, 0.5), 1, lost=random.choice([0, 0.02, 0.3])),
        lambda: live.call("set_profile", profile={"force": {"lowpass_hz": float(random.uniform(5, 15))}}),
        lambda: live.call("calibrate", reference_force_n=float(random.uniform(20, 80))),
        lambda: live.hold(0.2, force_n=170),
        lambda: live.hold(0.5, lost=1),
        lambda: live.call("end_round"),
        lambda: decisions.append(live.call("decide")),
    ]
    for number in [*random.permutation(7), *random.permutation(7), 6]:
        with suppress(InputError):
            happenings[number]()
    rows = {"force": [], "emg": []}
    result = replay(live.close(), on_rows=lambda stream, columns, block: rows[stream].append(block))
    assert result.decisions == plain(decisions)
    assert (result.decision, result.exact, result.notes) == (result.live_decision, True, [])
    for stream, blocks in rows.items():
        sent = np.vstack([message.rows for message in published if message.topic == f"samples.{stream}"])
        assert np.array_equal(np.vstack(blocks), sent, equal_nan=True)


def test_another_profile_shows_what_would_have_changed(visit):
    result = replay(visit[0], STRICT)
    assert (result.live_decision, result.decision["force"]["status"], result.profile) == (visit[1], "small", STRICT)
    assert result.changes[0] == "The test: the recommendation was BCT and is now BPT."
    assert "force was medium" in result.changes[1]
    assert result.notes == []


def test_the_result_is_worked_out_again_and_not_read_from_the_file(visit):
    def halved(topic, body):
        if topic != "samples.force":
            return body | {"software": "0.0.1"} if topic == "header" else body
        rows = np.frombuffer(body["rows"]).reshape(-1, 8) * [1, 1, 1, 1, 0.3, 1, 1, 1]
        return body | {"rows": rows.tobytes()}

    result = replay(rewritten(visit[0], halved))
    assert (result.exact, result.decision["protocol"], result.live_decision["protocol"]) == (False, "BPT", "BCT")
    assert "differs from the live result, which version 0.0.1 made" in result.notes[0]


def test_the_study_form_s_result_is_that_of_its_maximal_task(tmp_path):
    live, decisions = LiveVisit(tmp_path), {}
    live.calibrate()
    for task, force_n in (("maximal", 40), ("passive", 2)):
        live.call("mark", label="task", data={"task": task})
        decisions[task] = live.test(force_n, 1)
    result = replay(live.close())
    assert result.decision == result.live_decision == plain(decisions["maximal"])
    assert len(result.decisions) == 2


def test_a_recording_cut_in_its_second_round_gives_the_first_and_says_so(visit, tmp_path):
    content = visit[0].read_bytes()
    (cut := tmp_path / "cut.mcap").write_bytes(content[: len(content) * 3 // 4])
    result = replay(cut)
    assert (result.live_decision, result.decision["rounds"]) == (None, visit[1]["rounds"][:1])
    assert "cut off" in result.notes[0]
    assert "made now" in result.notes[1]
    cut.write_bytes(content[: len(content) // 4])
    assert replay(cut).decision is None


def test_a_later_part_without_the_calibration_says_why_it_differs(visit):
    result = replay(rewritten(visit[0], lambda _, body: None if body.get("name") in ("start_visit", "mvc") else body))
    assert (result.decision, result.live_decision, result.exact) == (None, visit[1], False)
    assert "restarted during the visit" in result.notes[0]
    assert "Measure or give the MVC" in result.notes[2]


def test_an_analysis_that_cannot_start_here_does_not_withhold_the_test(visit):
    def with_motion(topic, body):
        return body | {"config": body["config"] | {"motion": {}}} if topic == "header" else body

    result = replay(rewritten(visit[0], with_motion))
    assert result.decision == visit[1]
    assert result.notes[0].startswith("The motion analysis was not replayed")


def test_a_replay_records_nothing_and_reports_progress(visit, rehab_home):
    before, shares = set(visit[0].parent.iterdir()), []
    replay(visit[0], progress=shares.append)
    assert set(visit[0].parent.iterdir()) == before
    assert not rehab_home.exists()
    assert shares == sorted(shares)
    assert 0 < shares[0] < 0.5 < shares[-1] <= 1


def test_what_cannot_be_replayed_is_refused_with_its_cause(visit, tmp_path):
    with pytest.raises(InputError, match="configuration"):
        replay(record_visit(tmp_path, 1)[0])
    with pytest.raises(InputError, match="command without a name"):
        replay(rewritten(visit[0], lambda topic, body: {"t": body["t"]} if topic == "command" else body))
    with pytest.raises(InputError, match="weight for 'biceps'"):
        replay(visit[0], Profile.model_validate({"participation": {"weights": {"biceps": 1}}}))


def test_other_analyses_results_are_compared_too():
    live = {"imagery": [{"t": 11.0, "score": 0.5}, {"t": 12.0, "score": float("nan")}]}
    again = [*live["imagery"], {"t": 13.0, "score": 0.1}]
    assert differences(live, {"imagery": again}, ["imagery"], 10) == []
    assert "2 'imagery' results live, and has 3 now" in differences(live, {"imagery": again}, [], 10)[0]
    (change,) = differences(live, {"imagery": [again[0], {"t": 12.0, "score": 0.2}]}, [], 10)
    assert change == "1 of 2 'imagery' results, the first at 2.0 s: there are differences in score."


def test_any_value_in_any_place_gives_a_result_or_a_clear_refusal(visit):
    random = np.random.default_rng(0)
    oddities = [None, "x", -1, 0, 1e300, float("nan"), [], {}, [[]], {"x": 1}, b"\0", True]

    def spoilt(value):
        if isinstance(value, dict) and value and random.random() < 0.9:
            key = list(value)[random.integers(len(value))]
            return value | {key: spoilt(value[key])}
        if isinstance(value, bytes) and random.random() < 0.9:
            numbers = np.frombuffer(value).copy()
            numbers[random.integers(2)] = random.choice([-1e9, 0.5, 1e15, 1e300, np.nan])
            return numbers.tobytes()
        return oddities[random.integers(len(oddities))]

    for target in ("header", "command", "decision", "turn", "samples.emg") * 3:

        def change(topic, body, target=target):
            odd = topic == target and random.random() < {"header": 1, "decision": 1}.get(topic, 0.2)
            return changed if odd and isinstance(changed := spoilt(body), dict) else body

        with suppress(InputError):
            assert isinstance(replay(rewritten(visit[0], change)).notes, list)
