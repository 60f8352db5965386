"""The closed loop in virtual time: simulated patient, the edge's engine, the controller and the modelled arm."""

import numpy as np
import pytest
from scipy import signal

from firmware_bridge.errors import InputError
from host.sim.bodies import BODIES, Body
from host.sim.muscle import EMG_RATE_HZ, Muscle
from host.sim.virtual import VirtualCart

BRISK = {"rest_s": 0, "ready_s": 0.5, "acclimation": False, "return_deg_s": 20}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("patient", "protocol", "grades"),
    [
        ("flaccid", "BPT", ("small", "small")),
        ("spastic", "BCT", ("small", "big")),
        ("moderate", "BCT", ("medium", "small")),
        ("fatiguing", "BCPT", ("medium", "big")),
        ("recovered", "BAT", ("big", "big")),
    ],
)
def test_each_body_gets_its_protocol(patient, protocol, grades, seed):
    with VirtualCart(patient, seed) as cart:
        cart.open_visit()
        ended = cart.control.run("test", rounds=1, **BRISK)
        decision = ended["result"]
        assert ended["outcome"] == "done" and decision["protocol"] == protocol
        assert (decision["force"]["status"], decision["participation"]["status"]) == grades
        assert decision["attempts"] == (3 if patient == "flaccid" else 1) and not decision["retest"]
        assert [("spasticity" in warning) for warning in decision["warnings"]] == [True] * (patient == "spastic")
        assert cart.control.status()["visit"]["recommended"] == protocol


def test_the_grade_follows_the_body_and_the_measured_force_is_the_true_one():
    body = BODIES["moderate"].model_copy(update={"strength_n": 66})
    with VirtualCart(body, model="UR10e") as cart:
        cart.open_visit(setup={"side": "left"})
        along_chord_n = []

        def watch(status):
            if status["cue"]["kind"] == "push":
                along_chord_n.append(cart.patient.force_n @ (np.sin(np.pi / 6), 0, np.cos(np.pi / 6)))

        decision = cart.control.run("test", watch, rounds=1, **BRISK)["result"]
    assert decision["protocol"] == "BCPT" and decision["force"]["status"] == "big"
    assert decision["force"]["mean"] == pytest.approx(np.mean(along_chord_n), abs=1.2)


@pytest.mark.parametrize(
    ("fault", "stop"),
    [
        ("unplug_force", "force_stale"),
        ("unplug_emg", "sensor_stale"),
        ("spasm", "spasm"),
        ("overload", "force_limit"),
        ("protective_stop", "robot_fault"),
        ("emergency_stop", "robot_fault"),
        ("robot_cable", "robot_stale"),
        ("speed_slider", "robot_fault"),
    ],
)
def test_each_fault_stops_the_cart_and_can_be_put_right(fault, stop):
    with VirtualCart() as cart:
        control, robot = cart.control, cart.arms["affected"].robot
        cart.open_visit()
        control.call("start", step="test")
        cart.until(lambda: robot.velocity[2] > 0.05)
        cart.set_fault(fault, True)
        cart.advance(0.7)
        status = control.status()
        assert status["stops"][0]["name"] in (stop, stop.replace("robot_stale", "robot_fault"))
        assert robot.at_rest and not robot.playing
        cart.set_fault(fault, False)
        cart.advance(0.6)
        control.call("reset")
        cart.advance(0.1)
        control.call("start", step="test")
        cart.until(lambda: robot.velocity[2] > 0.05, seconds=3)


def test_a_loose_electrode_voids_a_round_and_that_round_is_repeated():
    with VirtualCart() as cart:
        cart.open_visit()

        def watch(status):
            cart.set_fault("loose_electrode", not (status["step"] and status["step"]["progress"]["finished"]))

        decision = cart.control.run("test", watch, rounds=1, **BRISK)["result"]
    assert [taken["void"] for taken in decision["rounds"]] == [True, False]
    assert decision["protocol"] == "BCT" and "mains hum" in decision["warnings"][0]


def test_the_study_form_runs_three_tasks_and_the_maximal_one_recommends():
    with VirtualCart("recovered") as cart:
        visit = cart.open_visit()
        decision = cart.control.run("test", form="study", seed=1, rounds=1, task_rest_s=1, **BRISK)["result"]
        record = cart.records.visit(visit["id"])
    assert decision["order"] == ["passive", "maximal", "normal"]
    means = [decision["tasks"][task]["force"]["mean"] for task in ("passive", "normal", "maximal")]
    assert means[0] < 0 < means[1] < means[2]
    assert decision["protocol"] == record.latest_test.decision["protocol"] == "BAT" and len(record.tests) == 3


def test_a_tiring_body_gets_the_warning_in_active_training_with_two_arms():
    with VirtualCart(BODIES["fatiguing"].model_copy(update={"endurance_s": 8}), arms=2) as cart:
        cart.open_visit()
        cart.control.call("confirm", protocol="BAT")
        cart.control.call("start", step="train", options={"resistance": 0})
        status = cart.control.wait(lambda status: status["warnings"] or not status["step"])
    assert "tiring" in status["warnings"][0] and status["step"]["result"]["dose"]["work_j"] > 10


def test_the_simulated_therapist_demonstrates_a_path():
    with VirtualCart() as cart:
        cart.open_visit()
        path_m = np.array(cart.control.run("demonstrate", seconds=4)["result"]["path_m"])
    assert path_m[-1, 2] - path_m[0, 2] > 0.12


def test_the_semg_has_its_size_and_a_spectrum_that_fatigue_lowers():
    muscle, time_s = Muscle(np.random.default_rng(0)), np.arange(30 * EMG_RATE_HZ) / EMG_RATE_HZ
    medians_hz = []
    for fatigue in (0.0, 0.5, 1.0):
        emg_uv = muscle.emg(time_s, 400, fatigue)
        hertz, power = signal.welch(emg_uv, EMG_RATE_HZ, nperseg=1024)
        medians_hz.append(np.interp(0.5, power.cumsum() / power.sum(), hertz))
        assert emg_uv.std() == pytest.approx(400, rel=0.03)
    assert 110 > medians_hz[0] > medians_hz[1] > medians_hz[2] > 50


def test_unknown_names_are_refused_with_the_choices():
    with pytest.raises(InputError, match="flaccid, spastic"):
        VirtualCart("nobody")
    with pytest.raises(InputError, match="no therapy"):
        VirtualCart(therapies=["../world"])
    with VirtualCart(Body()) as cart, pytest.raises(InputError, match="unplug_force"):
        cart.set_fault("gremlins", True)
