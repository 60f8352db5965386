"""Asks a UR controller's dashboard what mode it is in. Only questions are sent."""

import re
import socket
from collections.abc import Iterator

from edge.deploy.findings import Finding, judge
from host.robot.arm import ArmSettings

DASHBOARD_PORT = 29_999
_TIMEOUT_S = 5.0
# An older e-Series cannot be asked, and a CB3 has no such mode.
_REMOTE_CONTROL_FROM = (5, 6)


def _ask(address: str) -> tuple[tuple[int, ...], dict[str, str]]:
    with socket.create_connection((address, DASHBOARD_PORT), _TIMEOUT_S) as link, link.makefile("rb") as lines:

        def ask(question: str) -> str:
            link.sendall(f"{question}\n".encode())
            return lines.readline(200).decode(errors="replace").rpartition(":")[2].strip()

        if b"Universal Robots" not in lines.readline(200):
            raise OSError("something other than a UR controller answers")
        found = re.search(r"(\d+)\.(\d+)", ask("PolyscopeVersion"))
        version = (int(found[1]), int(found[2])) if found else (0, 0)
        questions = ["robotmode", "safetymode", *["is in remote control"] * (version >= _REMOTE_CONTROL_FROM)]
        return version, {question: ask(question) for question in questions}


def check_robot(role: str, robot: ArmSettings) -> Iterator[Finding]:
    check = f"{role} robot"
    try:
        version, answers = _ask(robot.address)
    except (OSError, UnicodeError) as error:
        text = f"{robot.address} does not answer: {getattr(error, 'strerror', None) or error}."
        yield Finding(check, "fail", text, "Check its power, cable and address, and that its dashboard is enabled.")
        return
    model = "UR10e" if version[0] >= 5 else "UR10"
    text = f"PolyScope {version[0]}.{version[1]} answers at {robot.address}."
    yield judge(check, robot.model == model, text, f'That is a {model}\'s controller: set model = "{model}".', "fail")
    mode, safety = answers["robotmode"], answers["safetymode"]
    yield judge(check, mode == "RUNNING", f"Its mode is {mode}.", "Power it on and release the brakes.", "fail")
    remedy = "Find the cause, then clear it on the pendant."
    yield judge(check, safety in ("NORMAL", "REDUCED"), f"Its safety mode is {safety}.", remedy, "fail")
    if "is in remote control" in answers:
        remote = answers["is in remote control"] == "true"
        text = f"It is in {'remote' if remote else 'local'} control."
        yield judge(check, remote, text, "Switch the pendant to Remote Control.", "fail")
