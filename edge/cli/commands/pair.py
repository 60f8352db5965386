import socket
from pathlib import Path
from typing import Annotated

import typer

from firmware_bridge.errors import InputError


def command(
    name: Annotated[str, typer.Argument(help="What this cart will call the host.")],
    watch: Annotated[bool, typer.Option("--watch", help="The host may watch, but not command.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Revoke the key that has this name now.")] = False,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="cart.toml, here or in /etc/rehab-cart.")] = None,
) -> None:
    """Invite a host. Prints the command to run there, which works once."""
    from edge.deploy.account import act_as_service, default_config
    from edge.settings import check_settings, read_toml
    from edge.wire import keys
    from edge.wire.gate import INVITATION_S
    from edge.wire.pairing import invite
    from edge.wire.server import WireSettings

    path = config or default_config()
    wire = check_settings(read_toml(path).get("wire", {}), WireSettings, f"{path}, [wire]")
    if not (wire.needs_keys and wire.command.startswith("tcp://")):
        raise InputError(f"The edge listens on this machine only. Put its network address under [wire] in {path}.")
    act_as_service()
    if (known := keys.usable(keys.Allowed).get(name)) and not (known.invitation or replace):
        raise InputError(f"A host called '{name}' is already paired. Choose another name, or give --replace.")
    host, _, port = wire.command.removeprefix("tcp://").rpartition(":")
    if host == "0.0.0.0" or not host[:1].isdigit():
        host = f"{socket.gethostname().partition('.')[0]}.local"
    code = invite(name, "watch" if watch else "command")
    print(f"While the edge runs, and within {INVITATION_S / 60:g} minutes, run this on the host. Keep it private.\n")
    print(f"    rehab pair {host}:{port} {code}")
