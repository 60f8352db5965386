import json
import sys

import pytest

from edge.cli import main


@pytest.fixture
def edge_cli(monkeypatch, capsys):
    """Runs `rehab-edge` in this process. Returns what it printed, parsed with --json, or its message if it failed."""

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["rehab-edge", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert status is None or ended.value.code == status, printed
        return json.loads(printed.out) if "--json" in arguments else printed.err if status == 2 else printed.out

    return run
