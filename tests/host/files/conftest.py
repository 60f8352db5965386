import json
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from host.cli import main


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def run(monkeypatch, capsys):
    """`rehab` in this process."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["rehab", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Done(ended.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    def to_file(content, name="signals.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return to_file


@pytest.fixture
def table(tmp_path):
    """Writes columns, given by name, as a CSV file."""

    def to_file(columns, name="table.csv"):
        values = np.column_stack(list(columns.values()))
        np.savetxt(tmp_path / name, values, "%.15g", ",", header=",".join(columns), comments="", encoding="utf-8")
        return tmp_path / name

    return to_file
