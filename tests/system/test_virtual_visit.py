"""`rehab demo`, `sim`, `test` and `train` as a user runs them."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from edge.recording import Recording
from host.control import connect, find_running, load_cart
from host.records import Records
from host.sim.live import LiveCart
from host.sim.order import PATIENT_LIMITS
from host.sim.remote import find_simulator
from tests.needs import wait_until
from tests.system.test_process_loss import is_alive


def start(*arguments):
    command = [sys.executable, "-m", "host.cli", *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "process_group": 0}
    # A test runner in the background passes SIGINT on as ignored.
    return subprocess.Popen(
        command, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **pipes
    )


def test_the_demos_recording_reads_back_to_the_same_result(rehab):
    done = rehab("demo", "--patient", "spastic", "--virtual-time", "--json")
    result = json.loads(done.stdout)
    assert done.returncode == 0 and result["protocol"] == result["training"]["protocol"] == "BCT"
    assert result["training"]["repetitions"] >= 1 and "spasticity" in result["warnings"][0]
    again = json.loads(rehab("evaluate", result["recording"], "--json").stdout)
    for key in ("protocol", "force", "participation", "warnings"):
        assert again[key] == result[key]


def test_a_patient_is_tested_and_trained_on_rehab_sim_and_ctrl_c_ramps_down(rehab, rehab_home, tmp_path):
    setup = tmp_path / "setup.toml"
    setup.write_text("[limits]\ntracking_error_m = 0.06\n[setup]\nflexion_deg = [-45, -15]\n")
    sim = start("sim", "--patient", "flaccid")
    try:
        assert sim.stdout.readline().startswith("ready cart=virtual"), sim.stderr.read()
        family = psutil.Process(sim.pid).children(recursive=True)
        assert "seated" in rehab("sim", "patient", "recovered").stdout
        arguments = ("--patient", "P7", "--new", "--setup", setup, "--quick", "--rounds", 1, "--json")
        done = rehab("test", *arguments, "--reference-force", 30)
        assert done.returncode == 0, done.stderr
        tested = json.loads(done.stdout)
        assert tested["protocol"] == "BAT" and tested["recording"]

        # As on a real cart, the next command has to start a control process of its own.
        simulator = find_simulator(load_cart())
        (control := psutil.Process(simulator.describe()["pids"]["control"])).terminate()
        wait_until(lambda: not is_alive(control), "the end of the cart's control process")
        training = start("train", "--patient", "P7", "--protocol", "bpt", "--reason", "Tired", "--quick", "--yes")
        with wait_until(lambda: find_running(load_cart()), "a new control process") as watcher:

            def in_mid_stroke():
                assert training.poll() is None, training.stderr.read()
                status = watcher.status()
                return (
                    status["step"]
                    and status["step"]["result"].get("dose")
                    and status["arms"]["affected"]["speed_m_s"] > 0.08
                )

            wait_until(in_mid_stroke, "a stroke", 200)
            started = psutil.Process(training.pid).children(recursive=True)
            os.killpg(training.pid, signal.SIGINT)
            assert "Traceback" not in training.communicate(timeout=120)[1] and training.returncode == 130
        assert len(started) >= 2
        wait_until(lambda: not any(map(is_alive, started)), "the end of the control process and the driver")
        assert not simulator.describe()["robots"]["affected"]["playing"]
        simulator.close()
        record = Records().visit(Records().visits("P7")[-1].id)
        assert [(each.recommended, each.chosen, each.reason) for each in record.choices] == [("BAT", "BPT", "Tired")]
        assert record.doses[0].details["outcome"] == "abandoned" and not record.safety_events
        steps_m = np.linalg.norm(np.diff(setpoints_m(record.visit.recording), axis=0), axis=1)
        assert steps_m[-1] < 1e-4 and np.abs(np.diff(steps_m)).max() < 1.51 * 0.008**2

        family += psutil.Process(sim.pid).children(recursive=True)
        os.killpg(sim.pid, signal.SIGINT)
        assert "Traceback" not in sim.communicate(timeout=120)[1] and sim.returncode == 0
    finally:
        sim.kill()
        sim.wait()
    wait_until(lambda: not any(map(is_alive, family)), "the end of the cart's processes")
    assert not list((rehab_home / "carts").iterdir())


def setpoints_m(recording):
    bodies = [entry.body for entry in Recording(recording) if entry.topic.endswith("affected")]
    rows = np.concatenate([np.frombuffer(body["rows"]).reshape(-1, len(body["columns"])) for body in bodies])
    first = list(bodies[0]["columns"]).index("setpoint_x_m")
    return rows[np.isfinite(rows[:, first]), first : first + 3]


def test_without_ur_rtde_the_cart_moves_a_model_and_spares_a_real_carts_name(rehab_home):
    (rehab_home / "carts").mkdir(parents=True)
    (real := rehab_home / "carts" / "virtual.toml").write_text("version = 1\n")
    with LiveCart(modelled_arms=True, listed=True) as sim, connect(sim.cart) as control:
        assert load_cart("virtual-2") == sim.cart
        control.call("take_control")
        control.call("open_visit", limits=PATIENT_LIMITS)
        assert control.run("zero", prepare_s=1)["outcome"] == "done"
        control.call("start", step="demonstrate")
        control.wait(lambda status: not status["step"] or status["arms"]["affected"]["speed_m_s"] > 0.03)
        sim.set_fault("protective_stop")
        assert "safety stop" in control.wait(lambda status: not status["step"])["stops"][0]["text"]
        family = psutil.Process(sim.process.pid).children(recursive=True)
    wait_until(lambda: not any(map(is_alive, family)), "the end of the cart's processes")
    assert real.read_text() == "version = 1\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("demo", "--patient", "[bold]nobody"), "no simulated patient '[bold]nobody'"),
        (("sim", "fault", "spasm"), "Start one with 'rehab sim'"),
        (("test", "--flexion", "low"), "LOW:HIGH"),
        (("train", "--protocol", "BPT"), "only on confirmation"),
    ],
)
def test_bad_input_gets_one_line(arguments, words):
    process = start(*arguments)
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 2 and not output and words in errors and errors.count("\n") == 1
