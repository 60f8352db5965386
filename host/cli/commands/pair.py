from typing import Annotated

import typer


def command(
    address: Annotated[str, typer.Argument(help="The cart's HOST or HOST:PORT.")],
    code: Annotated[str, typer.Argument(help="From 'rehab-edge pair' on the cart.")],
    name: Annotated[str | None, typer.Option(help="What to call the cart here; by default its host name.")] = None,
) -> None:
    """Pair this host with a cart. From then on every command finds the keys by itself."""
    from edge.wire import EdgeClient, keys
    from edge.wire.pairing import redeem

    name, edge = redeem(address, code, name)
    with EdgeClient(edge.publish, edge.command, topics=("state",)) as client:
        client.wait_for("state", 30)
    print(f"# Paired with {name} (key {keys.fingerprint(edge.key)}). This host may {edge.role} it.")
    print(f'# For the cart\'s file on this host:\n[edge]\npublish = "{edge.publish}"\ncommand = "{edge.command}"')
