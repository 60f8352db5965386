"""One contract for both arms: the model in virtual time, and the real ur-rtde against the emulated controller."""

import signal
import socket
import time
from contextlib import ExitStack, closing

import numpy as np
import psutil
import pytest

from host.robot.arm import ArmSettings, Fault, Phase
from host.robot.driver import has_ur_rtde, open_arm
from host.robot.emulator.process import EmulatedController
from host.robot.mechanics import Mishap
from host.robot.model import ModelArm
from host.robot.pose import distance
from tests.needs import need, wait_until

TCP = (0.0, 0.01, 0.15, 0.0, 0.0, 0.2)
CYCLE_S = 0.008


class Rig:
    """Moves an arm upwards at 50 mm/s while it streams."""

    setpoint, commanding = None, True

    def cycle(self):
        now_s = self.tick()
        self.state = self.arm.state(now_s)
        if self.state.phase is not Phase.STREAMING:
            self.setpoint = None
        elif self.commanding:
            start = self.state.pose if self.setpoint is None else self.setpoint
            self.setpoint = start + np.array([0, 0, self.speed_m_s * CYCLE_S, 0, 0, 0])
            self.arm.command(self.setpoint, now_s)

    def until(self, condition):
        for _ in range(6000):
            self.cycle()
            if condition():
                return self.state
        pytest.fail(f"gave up in {self.state}")

    def reach(self, phase):
        state = self.until(lambda: self.state.phase in (phase, Phase.FAULT))
        assert state.phase is phase, state.fault_text
        return state

    def move(self):
        self.speed_m_s = 0.05
        start = self.reach(Phase.IDLE).pose
        self.arm.engage(self.now_s)
        self.reach(Phase.STREAMING)
        self.until(lambda: self.truth.pose[2] > start[2] + 0.005)
        return self

    def comes_to_rest(self):
        self.until(lambda: not self.truth.playing and not self.truth.velocity.any())
        pose = self.truth.pose
        for _ in range(20):
            self.arm.engage(self.now_s) if self.state.fault else None
            self.cycle()
        return np.array_equal(pose, self.truth.pose) and not self.truth.playing


class ModelRig(Rig):
    def __init__(self, model="UR10"):
        self.arm = ModelArm(ArmSettings(address="model", model=model, tcp_offset=TCP))
        self.truth, self.now_s = self.arm.robot, 100.0

    def tick(self):
        self.now_s += CYCLE_S
        return self.now_s

    def close(self):
        self.arm.close()


class RealRig(Rig):
    def __init__(self, folder, model="UR10", before=None, outcome=Mishap.PROTECTIVE_STOP, **limits):
        need(has_ur_rtde(), "ur-rtde is not installed")
        self.controller = EmulatedController(folder / "robot", model, tcp_offset=TCP, watchdog_outcome=outcome)
        self.truth = self.controller.coupling
        if before:
            self.truth.inject(before)
        limits = {"watchdog_s": 1.5, "command_timeout_s": 1.0, "state_timeout_s": 1.0} | limits
        self.arm = open_arm(ArmSettings(address=self.controller.address, model=model, tcp_offset=TCP, **limits))

    def tick(self):
        time.sleep(CYCLE_S)
        self.now_s = time.monotonic()
        return self.now_s

    def close(self):
        self.arm.close()
        self.controller.close()
        assert not psutil.pid_exists(self.arm.process.pid)


@pytest.fixture
def real(tmp_path):
    rigs = []
    yield lambda **options: rigs.append(RealRig(tmp_path, **options)) or rigs[-1]
    for rig in rigs:
        rig.close()


@pytest.fixture(params=["model", "real"])
def make(request, real):
    return ModelRig if request.param == "model" else real


@pytest.mark.parametrize("model", ["UR10", "UR10e"])
def test_an_arm_follows_stops_and_engages_again(make, model):
    rig = make(model=model)
    for _ in range(3):
        rig.move().speed_m_s = 0.0
        rig.until(lambda: max(distance(rig.state.pose, rig.setpoint)) < 1e-5)
        assert rig.truth.pose == pytest.approx(rig.setpoint, abs=1e-4)
        rig.arm.stop(rig.now_s)
        assert rig.arm.state(rig.now_s).phase in (Phase.STOPPING, Phase.IDLE)
        rig.reach(Phase.IDLE)
        assert rig.comes_to_rest()


def test_a_stop_while_engaging_is_not_lost(make):
    rig = make()
    rig.speed_m_s, start = 0.05, rig.reach(Phase.IDLE).pose
    rig.arm.engage(rig.now_s)
    rig.arm.stop(rig.now_s)
    assert rig.reach(Phase.IDLE).pose == pytest.approx(start)
    assert rig.comes_to_rest()


MISHAPS = {
    Mishap.PROTECTIVE_STOP: {Fault.PROTECTIVE_STOP},
    Mishap.EMERGENCY_STOP: {Fault.EMERGENCY_STOP},
    Mishap.POWER_OFF: {Fault.NOT_POWERED},
    Mishap.PROGRAM_STOP: {Fault.PROGRAM_STOPPED},
    Mishap.SPEED_SLIDER: {Fault.SPEED_SLIDER},
    Mishap.SILENCE: {Fault.LINK_LOST},
    Mishap.DROP_SOCKETS: {Fault.LINK_LOST, Fault.DRIVER_LOST},  # the library may crash on reconnecting
}


def test_every_mishap_latches_until_it_is_cleared_and_reset(make):
    rig = make().move()
    for mishap, faults in MISHAPS.items():
        rig.truth.inject(mishap)
        assert rig.reach(Phase.FAULT).fault in faults, mishap
        assert rig.comes_to_rest(), mishap
        rig.truth.inject(Mishap.CLEAR)
        assert rig.comes_to_rest() and rig.state.phase is Phase.FAULT, mishap
        rig.arm.reset(rig.now_s)
        rig.reach(Phase.IDLE)
        assert not rig.truth.playing, mishap
        rig.move()


def test_a_silent_control_loop_is_stopped_by_the_driver_before_the_watchdog(make):
    rig = make().move()
    rig.commanding = False
    assert rig.reach(Phase.FAULT).fault is Fault.COMMAND_TIMEOUT
    assert rig.comes_to_rest()
    rig.arm.reset(rig.now_s)
    rig.reach(Phase.IDLE)


BAD_STEPS = [[np.nan, 0, 0, 0, 0, 0], [0, 0, 0, 0, np.inf, 0], [0, -0.011, 0, 0, 0, 0], [0, 0, 0, 0.2, 0, 0], [0] * 5]


@pytest.mark.parametrize("step", BAD_STEPS)
def test_a_bad_setpoint_never_reaches_the_robot(step):
    rig = ModelRig().move()
    last = rig.setpoint
    rig.arm.command(last[: len(step)] + step, rig.now_s)
    assert rig.reach(Phase.FAULT).fault is Fault.BAD_SETPOINT
    assert rig.comes_to_rest() and max(distance(last, rig.truth.pose)) < 0.003


@pytest.mark.parametrize("model", ["UR10", "UR10e"])
def test_the_model_trails_by_about_the_reported_34_ms(model):
    rig = ModelRig(model).move()
    rig.until(lambda: rig.now_s > 101)
    trailing_s = (rig.setpoint[2] - rig.state.pose[2]) / 0.05
    assert 0.032 < trailing_s < 0.042  # on an e-Series, spreading a command over four cycles adds 3 ms


@pytest.mark.parametrize("model", ["UR10", "UR10e"])
def test_the_driver_caps_the_speed_whatever_it_is_told(model):
    rig = ModelRig(model).move()
    rig.speed_m_s, speeds = 1.0, []
    rig.until(lambda: speeds.append(rig.truth.velocity[2]) or len(speeds) == 60)
    assert 0.24 < max(speeds) < 0.26


def test_the_watchdog_stops_the_model_when_its_driver_dies():
    rig = ModelRig().move()
    rig.arm.kill_driver()
    died_s = rig.now_s
    rig.until(lambda: not rig.truth.playing)
    assert rig.now_s - died_s == pytest.approx(0.1, abs=0.017) and rig.truth.safety_mode == 3
    assert rig.state.fault is Fault.DRIVER_LOST


@pytest.mark.parametrize("outcome", [Mishap.PROTECTIVE_STOP, Mishap.PROGRAM_STOP])
def test_a_frozen_driver_is_killed_and_the_watchdog_stops_the_robot(real, outcome):
    rig = real(outcome=outcome).move()
    rig.arm.process.send_signal(signal.SIGSTOP)
    assert rig.reach(Phase.FAULT).fault is Fault.DRIVER_LOST
    wait_until(lambda: rig.arm.process.poll() is not None, "the driver's end")
    assert rig.comes_to_rest()
    rig.arm.reset(rig.now_s)
    state = rig.until(lambda: rig.state.phase is not Phase.CONNECTING)
    assert state.fault == (Fault.PROTECTIVE_STOP if outcome is Mishap.PROTECTIVE_STOP else None)


def test_only_rtde_sockets_lose_their_send_delay(tmp_path):
    need(has_ur_rtde(), "ur-rtde is not installed")
    from host.robot.ur_link import _send_without_delay

    with closing(EmulatedController(tmp_path / "robot")) as controller, ExitStack() as stack:
        ends = [stack.enter_context(socket.create_connection((controller.address, port))) for port in (30004, 29999)]
        _send_without_delay()
        assert [bool(end.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)) for end in ends] == [True, False]


def test_closing_in_motion_ends_the_program_without_a_safety_stop(real):
    rig = real().move()
    rig.arm.close()
    assert not rig.truth.playing and rig.arm.process.returncode == 0
    rig.arm.reset(rig.now_s)
    rig.reach(Phase.IDLE)


@pytest.mark.parametrize(
    ("mishap", "words"),
    [(Mishap.LOCAL_MODE, "remote control"), (Mishap.REGISTERS_IN_USE, "in use"), (Mishap.SILENCE, "")],
)
def test_a_robot_that_cannot_be_controlled_says_why(real, mishap, words):
    state = real(model="UR10e", before=mishap, connect_timeout_s=10 if words else 0.5).reach(Phase.FAULT)
    assert state.fault is Fault.CANNOT_CONNECT and words in state.fault_text
