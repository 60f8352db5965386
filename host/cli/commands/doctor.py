from typing import Annotated

import typer

from edge.cli.launcher import JsonFlag


def command(
    cart: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeatable. By default, every cart.")] = None,
    seconds: Annotated[float, typer.Option(min=1, max=60, help="How long to measure each cart.")] = 5.0,
    as_json: JsonFlag = False,
) -> None:
    """Check this host, and each cart's keys, link, sensors and robots. Nothing moves. Exit status 1: a check failed."""
    from edge.deploy.findings import report
    from host.fleet.doctor import examine
    from host.fleet.members import find_members

    report(examine(find_members(cart or ()), seconds), as_json)
