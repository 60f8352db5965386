"""The controller's two text conversations, without I/O: the dashboard (port 29999) and scripts (port 30003)."""

from host.robot.emulator.script import Script
from host.robot.mechanics import Mishap, SimulatedRobot
from host.robot.streaming import NORMAL, PROTECTIVE_STOP, RUNNING

LOCAL_MODE = (
    "Command is not allowed due to safety reasons, please switch robot to Remote Control mode and reconnect to "
    "port 29999"
)


class DashboardConversation:
    greeting = b"Connected: Universal Robots Dashboard Server\n"

    def __init__(self, robot: SimulatedRobot, version: tuple[int, ...]) -> None:
        self._robot, self._version = robot, version
        self._buffer = b""

    def feed(self, data: bytes) -> bytes:
        *lines, self._buffer = (self._buffer + data).split(b"\n")
        return "".join(self._answer(line.decode().strip()) + "\n" for line in lines).encode()

    def _answer(self, line: str) -> str:
        robot = self._robot
        safety = {NORMAL: "NORMAL", PROTECTIVE_STOP: "PROTECTIVE_STOP"}.get(robot.safety_mode, "ROBOT_EMERGENCY_STOP")
        questions = {
            "PolyscopeVersion": f"URSoftware {'.'.join(map(str, self._version))} (Jan 01 2021)",
            "robotmode": f"Robotmode: {'RUNNING' if robot.robot_mode == RUNNING else 'POWER_OFF'}",
            "safetymode": f"Safetymode: {safety}",
            "running": f"Program running: {str(robot.playing).lower()}",
            "programState": f"{'PLAYING' if robot.playing else 'STOPPED'} <unnamed>",
            "is in remote control": str(not robot.local_mode).lower(),
            "get serial number": "20205000000",
            "get robot model": "UR10",
            "quit": "Disconnected",
        }
        actions = {
            "stop": (Mishap.PROGRAM_STOP, "Stopped"),
            "power off": (Mishap.POWER_OFF, "Powering off"),
            "brake release": (Mishap.CLEAR, "Brake releasing"),
            "unlock protective stop": (Mishap.CLEAR, "Protective stop releasing"),
        }
        if line not in actions:
            return questions.get(line, f"could not understand: '{line}'")
        if robot.local_mode:
            return LOCAL_MODE
        robot.inject(actions[line][0])
        return actions[line][1]


class ScriptConversation:
    greeting = b""

    def __init__(self, script: Script) -> None:
        self._script = script
        self._buffer = b""

    def feed(self, data: bytes) -> bytes:
        *programs, self._buffer = (self._buffer + data).split(b"\nend\n")
        if any(b"def rtde_control():" in program for program in programs):
            self._script.upload()
        return b""
