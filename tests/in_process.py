"""Runs `rehab` in this process, which spares each call the imports."""

import json
import sys

import pytest

from host.cli import main


@pytest.fixture
def run(monkeypatch, capsys):
    """Returns what was printed: parsed with `--json`, and the message if `status` is not zero."""

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["rehab", *map(str, arguments)])
        monkeypatch.setenv("COLUMNS", "200")
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return (
            json.loads(printed.out) if "--json" in arguments and printed.out else printed.err if status else printed.out
        )

    return run
