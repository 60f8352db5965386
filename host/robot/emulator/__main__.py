"""The emulator's process. It prints its address, and lives until its standard input closes."""

import json
import os
import signal
import sys
import threading
from pathlib import Path

from host.robot.emulator.coupling import Coupling
from host.robot.emulator.server import ControllerEmulator
from host.robot.mechanics import Mishap, SimulatedRobot


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    order = json.loads(sys.argv[1])
    robot = SimulatedRobot(order["model"], order["joints"], order["tcp_offset"])
    robot.watchdog_outcome = Mishap(order["watchdog_outcome"])
    emulator = ControllerEmulator(robot, Coupling(Path(order["coupling"])))
    try:
        print(emulator.listen(), flush=True)
    except OSError as error:
        sys.exit(f"The controller emulator cannot listen: {error}.")
    parent = threading.Thread(target=os.read, args=(sys.stdin.fileno(), 1), daemon=True)
    parent.start()
    emulator.run(parent.is_alive)


if __name__ == "__main__":
    main()
