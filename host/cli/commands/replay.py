import signal
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from edge.cli.launcher import JsonFlag, print_json
from firmware_bridge.errors import InputError
from host.cli import file_options

_FREE_PORT = "tcp://127.0.0.1:0"
_NO_RECOMMENDATION = 3


def command(
    file: Annotated[Path, typer.Argument(help="A recording, or a lab file with force and raw sEMG.")],
    force: file_options.Force = None,
    emg: file_options.Emg = None,
    mvc: Annotated[list[float] | None, typer.Option(metavar="VALUE", help="Once for each --emg.")] = None,
    mvc_window: Annotated[str | None, typer.Option(metavar="FROM:TO", help="Measure the MVC in these seconds.")] = None,
    mvc_file: Annotated[Path | None, typer.Option(metavar="FILE", help="Measure the MVC in this file.")] = None,
    rounds: Annotated[list[str] | None, typer.Option("--round", metavar="FROM:TO", help="Repeatable.")] = None,
    reference_force: Annotated[float | None, typer.Option(metavar="N", help="Counts as full strength.")] = None,
    direction: Annotated[Literal["positive", "negative"] | None, typer.Option(help="The sign of effort.")] = None,
    profile: Annotated[Path | None, typer.Option(metavar="FILE", help="The evaluator's settings.")] = None,
    publish: Annotated[str, typer.Option(metavar="ENDPOINT", help="Where the edge publishes.")] = _FREE_PORT,
    command: Annotated[str, typer.Option(metavar="ENDPOINT", help="Where it takes commands.")] = _FREE_PORT,
    wait: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="Time for subscribers to connect.")] = 0.0,
    force_unit: file_options.ForceUnit = None,
    force_scale: file_options.ForceScale = None,
    emg_unit: file_options.EmgUnit = None,
    emg_file: file_options.EmgFile = None,
    emg_offset: file_options.EmgOffset = None,
    emg_rate: file_options.EmgRate = None,
    rate: file_options.Rate = None,
    decimal: file_options.Decimal = None,
    encoding: file_options.Encoding = None,
    as_json: JsonFlag = False,
) -> None:
    """Play a file in real time through a live edge of its own, for a monitor or your subscriber. No robot moves."""
    from edge.evaluator import load_profile
    from host.files import SignalChoice
    from host.files.evaluation.request import Request, parse_window
    from host.files.reading import is_recording
    from host.records.playback.player import player_for
    from host.records.playback.scripts import lab_file_script, recording_script

    units = force_unit, force_scale, emg_unit
    request = Request(
        SignalChoice(force, tuple(emg or ()), None, emg_file, emg_offset, *units, rate, emg_rate, decimal, encoding),
        mvc=tuple(mvc or ()),
        mvc_window=None if mvc_window is None else parse_window(mvc_window, "--mvc-window"),
        mvc_file=mvc_file,
        reference_force_n=reference_force,
        direction={"positive": 1, "negative": -1}.get(direction or ""),
        rounds=tuple(parse_window(text, "--round") for text in rounds or ()),
        profile=load_profile(profile) if profile else None,
    )
    if force or not is_recording(file):
        script = lab_file_script(file, request)
    elif request == Request(profile=request.profile):
        script = recording_script(file, request.profile)
    else:
        raise InputError(f"{file} is a recording, with its own channels, calibration and rounds. Give only --profile.")
    # Leaving by an exception ends the edge's process too.
    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        with player_for(script, publish, command) as player:
            _say(f"Watch it with: rehab monitor {player.edge.publish},{player.edge.command}")
            player.lead_in(wait)
            decision = player.play(lambda time_s, text: _say(f"{max(time_s, 0):7.1f} s  {text}"))
    finally:
        signal.signal(signal.SIGTERM, previous)
    raise typer.Exit(_show(decision, script.notes, as_json))


def _say(text: str) -> None:
    from host.cli.records_view import plain

    print(plain(text), file=sys.stderr, flush=True)


def _show(decision: dict[str, Any] | None, notes: list[str], as_json: bool) -> int:
    from host.cli.decision_view import print_decision

    reason = "The file was played to its end. It holds no finished test."
    shown = decision or {"protocol": None, "force": None, "participation": None, "reason": reason, "rounds": []}
    shown = shown | {"warnings": [*shown.get("warnings", []), *notes]}
    (print_json if as_json else print_decision)(shown)
    return _NO_RECOMMENDATION if decision and not decision["protocol"] else 0
