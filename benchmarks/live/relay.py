"""The floor: reads each port and publishes its bytes, by the same calls as the edge loop, and does nothing else.

python -m benchmarks.live.relay NAME=PORT ...
"""

import select
import sys
from typing import Any

import zmq

from firmware_bridge.drivers.links import open_serial


def main() -> None:
    publisher: Any = zmq.Context().socket(zmq.PUB)
    publisher.sndhwm = 4000
    publisher.bind("tcp://127.0.0.1:0")
    send, more = zmq.backend.Socket.send.__get__(publisher), int(zmq.SNDMORE)
    poller, readers, ports = select.poll(), {}, []
    for name, path in (argument.split("=") for argument in sys.argv[1:]):
        ports.append(port := open_serial(path, 921_600))
        readers[port.fileno()] = f"samples.{name}".encode(), open(port.fileno(), "rb", 0, closefd=False).readinto  # noqa: SIM115
        poller.register(port, select.POLLIN)
    print(f"ready publish={publisher.last_endpoint.decode()}", flush=True)
    inbox = memoryview(bytearray(4096))
    while True:
        for descriptor, _ in poller.poll():
            topic, read_into = readers[descriptor]
            if not (count := read_into(inbox)):
                return
            send(topic, more)
            send(inbox[:count])


if __name__ == "__main__":
    main()
