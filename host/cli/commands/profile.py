from pathlib import Path
from typing import Annotated

import typer

from edge.cli.launcher import JsonFlag, print_json
from firmware_bridge.errors import InputError

app = typer.Typer(help="Show, check and apply the evaluator's profiles.", no_args_is_help=True)


@app.command()
def show(
    file: Annotated[Path | None, typer.Argument(help="Default: the built-in profile.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a profile with every default filled in. Save the output to start one of your own."""
    from edge.evaluator import load_profile
    from edge.toml_text import toml_text

    profile = load_profile(file)
    if as_json:
        print_json(profile.as_dict())
    else:
        print(toml_text(profile), end="")


@app.command()
def check(file: Path, as_json: JsonFlag = False) -> None:
    """Check a profile, and list what it changes from the defaults."""
    from edge.evaluator import Profile, load_profile

    profile = load_profile(file)
    defaults = Profile().as_dict()
    changes = {
        f"{table}.{key}": {"default": defaults[table][key], "value": value}
        for table, values in profile.as_dict().items()
        if isinstance(values, dict)
        for key, value in values.items()
        if value != defaults[table][key]
    }
    if as_json:
        print_json({"name": profile.name, "changes": changes})
        return
    print(f"{file} is valid." + ("" if changes else " It changes nothing from the defaults."))
    for key, change in changes.items():
        print(f"  {key}: {change['value']} (default {change['default']})")


@app.command()
def apply(
    file: Path,
    cart: Annotated[str | None, typer.Option(help="A cart's name, or its edge's publish endpoint.")] = None,
) -> None:
    """Give a running edge this profile until it restarts. It is refused during a round."""
    from edge.evaluator import load_profile
    from edge.wire import EdgeClient
    from host.cli.edges import find_edges

    profile, edges = load_profile(file), find_edges([cart] if cart else [])
    if len(edges) > 1:
        raise InputError(f"There are several carts. Choose with --cart: {', '.join(edges)}.")
    name, endpoints = edges.popitem()
    with EdgeClient(*endpoints, topics=()) as edge:
        edge.call("set_profile", profile=profile.as_dict())
    print(f"{name} now uses the profile {profile.name!r}.")
