"""The options of every command that reads a signal file."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _reading(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading", show_default=False)


def _channels(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Channels", show_default=False)


Rate = Annotated[float | None, _reading("--rate", "HZ", "The sampling rate, where the file gives none or a wrong one.")]
Decimal = Annotated[str | None, _reading("--decimal", ".|,", "The decimal mark, where a number like 1,234 is unclear.")]
Encoding = Annotated[str | None, _reading("--encoding", "NAME", "The text's encoding, such as cp1251 or gbk.")]

Force = Annotated[str | None, _channels("--force", "NAME", "The force channel.")]
Emg = Annotated[list[str] | None, _channels("--emg", "NAME", "A raw sEMG channel. Repeat it for several muscles.")]
Participation = Annotated[
    str | None, _channels("--participation", "NAME", "An envelope already divided by the MVC, in place of --emg.")
]
ForceUnit = Annotated[str | None, _channels("--force-unit", "UNIT", "The force's unit: N, kgf, lbf...")]
ForceScale = Annotated[
    float | None, _channels("--force-scale", "N", "Newtons per unit, for a force in volts or counts.")
]
EmgUnit = Annotated[str | None, _channels("--emg-unit", "UNIT", "V, mV or uV; for an envelope also % or MVC.")]
EmgFile = Annotated[Path | None, _channels("--emg-file", "FILE", "A second file that holds the sEMG.")]
EmgOffset = Annotated[float | None, _channels("--emg-offset", "SECONDS", "How much later than FILE it begins.")]
EmgRate = Annotated[float | None, _channels("--emg-rate", "HZ", "Its sampling rate, where that is not --rate.")]
