import signal
import sys
import threading
from typing import Annotated

import typer

from firmware_bridge.errors import InputError


def command(
    stream: Annotated[str | None, typer.Argument(help="The LSL stream's name or source_id.")] = None,
    to: Annotated[
        str, typer.Option(metavar="LINK", help="tcp://ADDRESS:PORT to listen on, or a serial port.")
    ] = "tcp://127.0.0.1:5610",
    channel: Annotated[
        list[str] | None, typer.Option(help="A label, or a number from 1; repeatable. Default: all.")
    ] = None,
    allow: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS", help="The cart that may read over the network.")
    ] = None,
    peer: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS", help="The amplifier's PC, if it is not this machine.")
    ] = None,
    baud: Annotated[int, typer.Option(min=50, max=12_000_000, help="Of a serial port.")] = 921_600,
    show: Annotated[bool, typer.Option("--list", help="Show the streams that can be found, and stop.")] = False,
) -> None:
    """Forward a Lab Streaming Layer stream, such as a g.USBamp's, as bridge frames."""
    from edge.deploy.cart_file import stream_table
    from firmware_bridge.device import Device
    from firmware_bridge.relay import Relay, list_streams, load_lsl

    if not (stream or show):
        raise InputError("Name the LSL stream to relay. --list shows the streams.")
    pylsl = load_lsl(peer or ())
    if show or not stream:
        streams = list_streams(pylsl)
        for found in streams:
            print(f"{found.name!r}, source_id {found.source_id!r}, {found.rate_hz:g} Hz: {list(found.labels)}")
        if not streams:
            print("No LSL stream was found. Start the amplifier's connector; for another PC, give --peer.")
        return

    def print_table(device: Device) -> None:
        remarks = {} if device.link.startswith("tcp://") else {"link": "change to the port at the cart's end"}
        print(f"# For cart.toml; for EEG, call it streams.eeg.\n{stream_table('emg', device, remarks)}", flush=True)

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    options = {"channels": channel or (), "allow": allow or ()}
    Relay(pylsl, stream, to, baud=baud, report=lambda text: print(text, file=sys.stderr), **options).run(
        stop, print_table
    )
