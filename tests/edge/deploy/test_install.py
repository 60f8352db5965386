"""Every install here goes under a temporary root."""

import configparser
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from edge.deploy import account, installation
from edge.wire import EdgeClient
from firmware_bridge.errors import InputError
from tests.needs import need

CART = """
[wire]
publish = "tcp://127.0.0.1:0"
command = "tcp://127.0.0.1:0"
[streams.eeg]
device = "cyton"
link = "/nonexistent/port"
rate_hz = 250
channels = ["C3"]
"""
UNIT = "etc/systemd/system/rehab-edge.service"


@pytest.fixture
def root(tmp_path):
    (tmp_path / "root/etc/ward 3%").mkdir(parents=True)
    (tmp_path / "root/etc/ward 3%/cart.toml").write_text(CART + '[recording]\nfolder = "/srv/visits"')
    return tmp_path / "root"


def install(edge_cli, root, *options):
    return edge_cli("install", "--root", root, "--config", root / "etc/ward 3%/cart.toml", *options)


def service_of(root):
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(root / UNIT)
    return unit["Service"]


def test_a_dry_run_shows_the_files_and_writes_none(edge_cli, root):
    before = sorted(root.rglob("*"))
    shown = install(edge_cli, root, "--dry-run")
    assert sorted(root.rglob("*")) == before
    install(edge_cli, root)
    written = [path for path in root.rglob("*") if path.is_file() and path not in before]
    assert len(written) == 4 and all(path.read_text() in shown for path in written)
    assert 'DRIVER=="ftdi_sio", ATTR{latency_timer}="1"' in shown


def test_systemd_accepts_the_files_and_finds_the_service_hardened(edge_cli, root):
    need(shutil.which("systemd-analyze"), "systemd is not installed")
    install(edge_cli, root, "--core", "3")
    service = service_of(root)
    assert shlex.split(service["ExecStart"])[-5:] == [
        "--config",
        "/etc/ward 3%%/cart.toml",
        "--realtime",
        "--core",
        "3",
    ]
    assert (service["Type"], service["ReadWritePaths"]) == ("notify", "/srv/visits")
    verified = subprocess.run(["systemd-analyze", "verify", root / UNIT], capture_output=True, text=True)
    assert verified.returncode == 0 and "rehab-edge" not in verified.stderr + verified.stdout
    subprocess.run(["systemd-analyze", "security", "--offline=true", "--threshold=25", root / UNIT], check=True)
    subprocess.run(["systemd-sysusers", f"--root={root}", "rehab-cart.conf"], check=os.geteuid() == 0)
    if os.geteuid() == 0:
        subprocess.run(["systemd-tmpfiles", f"--root={root}", "--create", "rehab-cart.conf"], check=True)
        user = next(it for it in (root / "etc/passwd").read_text().splitlines() if it.startswith("rehab-edge:"))
        owners = {(root / folder).stat().st_uid for folder in ("var/lib/rehab-cart", "srv/visits")}
        assert owners == {int(user.split(":")[2])}


def test_a_path_cannot_add_to_the_unit():
    with pytest.raises(InputError, match="plainer path"):
        installation.service_files(Path("/etc/a\nUser=root"), None, None)


def test_on_an_installed_cart_keys_are_the_services(monkeypatch, tmp_path):
    assert not account.act_as_service()
    monkeypatch.delenv("REHAB_HOME")
    monkeypatch.setattr(account, "UNIT_PATH", tmp_path)
    monkeypatch.setattr(account, "USER", "daemon")
    monkeypatch.setattr(os, "geteuid", lambda: 54_321)
    with pytest.raises(InputError, match="with sudo"):
        account.act_as_service()


def test_without_its_rights_the_service_runs_says_so_and_notifies_systemd(tmp_path):
    (tmp_path / "cart.toml").write_text(CART + "[recording]\nenabled = false")
    without_rights = ["prlimit", "--rtprio=0", "--memlock=65536"]
    without_rights += ["setpriv", "--bounding-set=-sys_nice,-ipc_lock"] * (os.geteuid() == 0)
    need(shutil.which("prlimit"), "util-linux is not installed")
    command = [*without_rights, sys.executable, "-m", "edge.cli", "run", "--realtime", "--core", "4000"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")
        systemd.settimeout(240)
        environment = os.environ | {"NOTIFY_SOCKET": f"@{systemd.getsockname()[1:].decode()}", "JOURNAL_STREAM": "1:1"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes) as edge:
            try:
                assert systemd.recv(999) == b"READY=1"
                assert systemd.recv(999).startswith(b"WATCHDOG=1\nSTATUS=eeg DOWN")
                endpoints = [word.partition("=")[2] for word in edge.stdout.readline().split()[1:]]
                with EdgeClient(*endpoints, timeout_s=60) as client:
                    assert [it["status"] for it in client.call("machine")["scheduling"]] == ["warn"] * 3
            finally:
                edge.send_signal(signal.SIGTERM)
            journal = edge.stderr.read()
        assert b"STOPPING=1" in iter(lambda: systemd.recv(999), None)
    assert edge.returncode == 0
    for lacking in ("real-time priority", "locked memory", "a pinned core"):
        assert f"<4>The edge lacks {lacking}" in journal


def test_with_its_rights_the_loop_alone_is_real_time():
    need(sys.platform == "linux" and os.geteuid() == 0, "real-time priority needs root")
    program = """
import os, threading, zmq
from edge.deploy.realtime import enter_realtime, _network_threads
socket, core = zmq.Context().socket(zmq.PUB), max(os.sched_getaffinity(0))
while not list(_network_threads()): pass
findings = enter_realtime(core)
assert findings[0].status == "ok" and os.sched_getaffinity(0) == {core}, findings
print(*(os.sched_getparam(it).sched_priority for it in (0, *_network_threads())), end=" ")
threading.Thread(target=lambda: print(os.sched_getparam(0).sched_priority)).start()
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "40 39 0\n"


def test_root_becomes_the_services_user():
    need(sys.platform == "linux" and os.geteuid() == 0, "changing user needs root")
    program = """
import os, pathlib, pwd, resource
from edge.deploy import account
account.UNIT_PATH, account.USER = pathlib.Path("/"), "daemon"
del os.environ["REHAB_HOME"]
print(account.act_as_service(), pwd.getpwuid(os.getuid()).pw_name, 0 in os.getgroups(), os.environ["REHAB_HOME"])
"""
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert said == "True daemon False /var/lib/rehab-cart\n"
