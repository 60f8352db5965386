from typing import Annotated

import typer


def command(name: Annotated[str, typer.Argument(help="As 'rehab-edge keys' lists it.")]) -> None:
    """Shut a host out. A running edge cuts it off within a second."""
    from edge.deploy.account import act_as_service
    from edge.wire import keys

    act_as_service()
    keys.remove(keys.Allowed, name)
    print(f"Revoked {name}.")
