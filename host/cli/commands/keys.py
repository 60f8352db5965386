from typing import Annotated

import typer

from edge.cli.launcher import JsonFlag, print_json


def command(
    forget: Annotated[str | None, typer.Option(metavar="NAME", help="Forget this cart's key first.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the carts that this host is paired with. To revoke a host, run 'rehab-edge revoke' on the cart."""
    from edge.deploy.key_list import describe_keys, print_keys
    from edge.wire import keys

    if forget is not None:
        keys.remove(keys.PairedEdge, forget)
    (print_json if as_json else print_keys)(describe_keys(keys.PairedEdge))
