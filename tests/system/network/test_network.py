import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from host.robot.driver import has_ur_rtde
from tests.needs import ROOT, need

PATH = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"


@pytest.mark.timeout(600)
def test_loss_partition_restarts_and_clocks(tmp_path):
    need(all(shutil.which(tool, path=PATH) for tool in ("unshare", "nsenter", "ip", "nft", "cc")), "a tool is missing")
    need(has_ur_rtde(), "ur-rtde is not installed")
    # With a process namespace too, all that the scenario starts ends with it.
    apart = ["unshare", *["--map-root-user"] * bool(os.geteuid()), "--net", "--pid", "--mount-proc", "--kill-child"]
    trial = subprocess.run([*apart, "unshare", "--time", "nft", "list", "tables"], env={"PATH": PATH}, check=False)
    need(trial.returncode == 0, "this user may not make network and time namespaces")
    library, step_file = tmp_path / "date_step.so", tmp_path / "date_step"
    subprocess.run(["cc", "-shared", "-fPIC", Path(__file__).with_name("date_step.c"), "-o", library], check=True)
    step_file.write_bytes(bytes(8))
    environment = os.environ | {"PATH": PATH, "LD_PRELOAD": str(library), "DATE_STEP_FILE": str(step_file)}
    # The shell stays as the namespace's first process, to collect those that are orphaned.
    command = [
        *apart,
        "sh",
        "-c",
        '"$@"; exit $?',
        "sh",
        sys.executable,
        "-m",
        "tests.system.network.bad_day",
        tmp_path,
    ]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=580)
    assert (done.returncode, done.stdout) == (0, "The cart came through.\n"), done.stderr
