"""Runs a folder of commands as one program.

A command is a module named after it, with either a function `command` or a `typer.Typer` called `app`. Only the module
that is asked for is imported, so no command waits for another's libraries; `--help` imports them all, so they import
optional libraries inside their functions.
"""

import importlib
import io
import json
import os
import pkgutil
import sys
from types import ModuleType
from typing import Annotated, Any

import typer

from edge import __version__
from firmware_bridge.errors import RehabError

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rehab-cart {__version__}")
        raise typer.Exit


def _build(program: str, summary: str, commands: ModuleType, arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        name=program, help=summary, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )

    @app.callback()
    def options(
        version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
    ) -> None:
        pass

    names = [module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__)]
    for name in [name for name in names if [name] == arguments[:1]] or names:
        module = importlib.import_module(f"{commands.__name__}.{name.replace('-', '_')}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    return app


def launch(program: str, summary: str, commands: ModuleType) -> None:
    # Idle BLAS threads spin, and would take a core from the loops.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A redirected Windows console cannot encode every name or bar.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        _build(program, summary, commands, sys.argv[1:])(prog_name=program)
    except RehabError as error:
        print(f"{program}: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        print(f"{program}: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}", file=sys.stderr)
        sys.exit(2 if error.filename else 1)
