"""What a doctor reports."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Literal

import typer

from edge.cli.launcher import print_json

Status = Literal["ok", "warn", "fail"]


@dataclass(frozen=True)
class Finding:
    check: str
    status: Status
    text: str
    remedy: str | None = None
    cart: str | None = None


def judge(check: str, good: bool, text: str, remedy: str, otherwise: Status = "warn") -> Finding:
    return Finding(check, "ok", text) if good else Finding(check, otherwise, text, remedy)


def printable(text: str) -> str:
    """Names come from devices and other machines, and must not drive the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def report(findings: Iterable[Finding], as_json: bool) -> None:
    """Print each finding as it is made. Exits with status 1 if any is a failure."""
    made: list[Finding] = []
    for finding in findings:
        if not as_json:
            if finding.cart and not (made and made[-1].cart == finding.cart):
                typer.secho(f"\n{printable(finding.cart)}", bold=True)
            colour = {"ok": "green", "warn": "yellow", "fail": "red"}[finding.status]
            typer.echo(
                f"{typer.style(f'{finding.status:4}', colour)}  {printable(f'{finding.check:18} {finding.text}')}"
            )
            if finding.remedy:
                typer.echo(f"{'':25}Remedy: {printable(finding.remedy)}")
        made.append(finding)
    failures, warnings = (sum(finding.status == status for finding in made) for status in ("fail", "warn"))
    if as_json:
        print_json({"ok": not failures, "findings": [asdict(finding) for finding in made]})
    else:
        typer.echo(f"\n{len(made)} checks: {failures} failed, {warnings} with a warning.")
    if failures:
        raise typer.Exit(1)
