"""Pairing, the allow-list and revocation, over real CURVE sockets on loopback."""

import stat
from contextlib import closing

import msgpack
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from edge.wire import EdgeClient, gate, keys
from edge.wire.access import BURST, MAX_COMMAND_BYTES
from edge.wire.connection import Credentials, connect, find_credentials
from edge.wire.pairing import invite, read_code, redeem
from edge.wire.server import Server, WireSettings
from firmware_bridge.errors import InputError, LinkError
from tests.edge.wire.keyed_edge import as_machine, keyed_edge
from tests.needs import wait_until


@pytest.fixture
def edge(tmp_path):
    with keyed_edge(tmp_path) as edge:
        yield edge


def hears_nothing_while_another_does(client, other):
    other.receive()
    for _ in range(50):
        other.wait_for("state")
        if client.receive():
            return False
    return True


def test_a_paired_host_finds_its_keys_and_no_secret_has_travelled(edge):
    edge.pair("desk")
    with edge.client("desk") as client:
        assert client.call("tare") == {"count": 1}
        assert client.wait_for("state").topic == "state"
    for mine, theirs in (("desk", "cart"), ("cart", "desk")):
        path = edge.folder / mine / "keys" / "identity.toml"
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        secret = path.read_text().split('"')[1]
        assert not any(secret in other.read_text() for other in (edge.folder / theirs).rglob("*.toml"))


@pytest.mark.parametrize(
    ("who", "message"),
    [("unknown", "does not accept this host's key"), ("misled", "another cart"), ("keyless", "asks for a key")],
)
def test_a_wrong_or_missing_key_gets_nothing_but_a_clear_message(edge, who, message):
    edge.pair("desk")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    credentials = {
        "unknown": Credentials(edge.server.gate.identity.public, secret),
        "misled": Credentials(public, secret),
    }
    with edge.client("desk") as desk, edge.client(who, credentials=credentials.get(who)) as stranger:
        with pytest.raises(LinkError, match=f"{message}.*rehab-edge pair"):
            stranger.call("tare")
        with pytest.raises(LinkError, match=message):
            stranger.wait_for("state")
        assert hears_nothing_while_another_does(stranger, desk)
    assert edge.notes.done == []


def test_beyond_loopback_both_ends_insist_on_keys():
    assert WireSettings(command="tcp://0.0.0.0:5602").needs_keys and WireSettings(publish="tcp://eth0:1").needs_keys
    assert not WireSettings().needs_keys
    with pytest.raises(InputError, match=r"not paired with tcp://cart\.invalid:5602"):
        find_credentials("tcp://cart.invalid:5601", "tcp://cart.invalid:5602")


@pytest.mark.parametrize("endpoint", ["udp://127.0.0.1:1", "tcp://127.0.0.1:70000", "127.0.0.1:5601", ""])
def test_other_transports_are_refused(endpoint):
    with pytest.raises(InputError, match="is not an endpoint"):
        Server(WireSettings(publish=endpoint))


def test_a_watcher_sees_all_and_changes_nothing(edge):
    edge.pair("wall", "watch")
    with edge.client("wall") as wall:
        wall.wait_for("state")
        assert wall.call("state") == {"count": 0}
        for name in ("tare", "read_recording", "pair"):
            with pytest.raises(InputError, match="may only watch"):
                wall.call(name)
    assert edge.notes.done == []


def test_one_host_commands_until_it_ends_its_visit(edge):
    edge.pair("desk")
    edge.pair("laptop")
    with edge.client("desk") as desk, edge.client("desk") as also_desk, edge.client("laptop") as laptop:
        desk.call("start_visit")
        with pytest.raises(InputError, match="'desk' is commanding"):
            laptop.call("end_visit")
        laptop.call("check")
        also_desk.call("end_visit")
        laptop.call("start_visit")
        with pytest.raises(InputError, match="'laptop' is commanding"):
            desk.call("tare")


def test_revoking_cuts_off_a_connected_host_and_no_other(edge):
    edge.pair("desk")
    edge.pair("laptop")
    with edge.client("desk") as desk, edge.client("laptop") as laptop:
        laptop.call("tare")
        laptop.wait_for("state")
        edge.revoke("laptop")
        wait_until(lambda: laptop.receive() is None or laptop.problem, "the refusal")
        with pytest.raises(LinkError, match="revoked"):
            laptop.call("tare")
        wait_until(lambda: hears_nothing_while_another_does(laptop, desk), "the cut")
        # Nor does the revoked host keep the cart.
        assert desk.call("tare") == {"count": 2}


def test_a_code_works_once_and_only_for_pairing(edge):
    edge.pair("desk")
    code = edge.invite("laptop")
    with edge.client("desk") as desk, edge.client("other", credentials=read_code(code)) as invited:
        invited.send("tare")
        assert hears_nothing_while_another_does(invited, desk)
    assert edge.notes.done == []
    assert redeem(edge.command, f" {code[:40].upper()}\n{code[40:]}", timeout_s=60)[1].publish == edge.publish
    with as_machine(edge.folder / "other"), pytest.raises(InputError, match="used or has expired"):
        redeem(edge.command, code, timeout_s=60)
    with pytest.raises(InputError, match="already paired as 'laptop'"):
        redeem(edge.command, edge.invite("again"), timeout_s=60)


def test_a_code_expires(edge, monkeypatch):
    monkeypatch.setattr(gate, "INVITATION_S", 0.0)
    code = edge.invite("desk")
    wait_until(lambda: not list(edge.home.glob("keys/allowed/*")), "the invitation's end")
    with pytest.raises(InputError, match="used or has expired"):
        redeem(edge.command, code, timeout_s=60)


def test_a_code_is_not_given_to_another_cart(edge):
    with as_machine(edge.folder / "other cart"):
        code = invite("desk", "command")
    with pytest.raises(InputError, match="not the cart that made this code"):
        redeem(edge.command, code, timeout_s=60)


@given(at=st.integers(0, 79), replacement=st.text(max_size=2))
def test_a_mistyped_code_is_noticed(at, replacement):
    code = "afahcwlwowao3npodawjijupkjimtl3ncwp4h66y4zvgyio47hebqtn5rnfacuxbiyrysmvy7oavttu4"
    assert len(read_code(code).edge_key) == 40
    if replacement.strip().lower() != code[at]:
        with pytest.raises(InputError, match="not a whole pairing code"):
            read_code(code[:at] + replacement + code[at + 1 :])


@pytest.mark.parametrize("name", ["../identity", "", ".hidden", "a/b", "x" * 64])
def test_a_name_stays_inside_its_folder(name):
    with pytest.raises(InputError, match="cannot name a key"):
        keys.remove(keys.Allowed, name)


def test_a_damaged_key_file_locks_out_only_its_owner(edge):
    edge.pair("desk")
    (edge.home / "keys" / "allowed" / "torn.toml").write_text('key = "short"\nrole = "command"')
    with edge.client("desk") as desk:
        assert desk.call("tare") == {"count": 1}


def test_oversized_and_malformed_messages_do_no_harm(edge):
    edge.pair("desk")
    with edge.client("desk") as desk, zmq.Context() as context, closing(context.socket(zmq.DEALER)) as raw:
        with pytest.raises(InputError, match="the limit is 1,000,000"):
            desk.call("mark", label="x" * MAX_COMMAND_BYTES)
        assert desk.call("mark", label="x" * (MAX_COMMAND_BYTES - 300)) == {"count": 1}
        raw.linger, raw.rcvtimeo = 0, 60_000
        with as_machine(edge.folder / "desk"):
            connect(raw, edge.command, find_credentials(edge.publish, edge.command))
        for frames in ([b""], [b"\xc1"], [b"", b"a", b"b", b"\x90"]):
            raw.send_multipart(frames)
            assert msgpack.unpackb(raw.recv_multipart()[-1])["code"] == "malformed"
        with closing(raw.get_monitor_socket(zmq.EVENT_DISCONNECTED)) as hang_ups:
            raw.send(bytes(2 * MAX_COMMAND_BYTES))
            assert hang_ups.poll(60_000)
            raw.disable_monitor()
        assert desk.call("tare") == {"count": 2}


def test_a_client_that_asks_too_fast_is_slowed_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.wire.access.BURST", 5)
    with keyed_edge(tmp_path, with_keys=False) as edge, EdgeClient(edge.publish, edge.command, (), 60) as client:
        assert [client.call("mark")["count"] for _ in range(40)] == list(range(1, 41))
        tickets = [client.send("mark") for _ in range(BURST // 5)]
        replies = [wait_until(lambda ticket=ticket: client.reply(ticket), "a reply") for ticket in tickets]
        assert len(edge.notes.done) == 40 + sum(reply.error is None for reply in replies)
