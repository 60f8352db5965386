from tests.edge.wire.keyed_edge import as_machine, keyed_edge
from tests.in_process import run  # noqa: F401


def test_two_commands_pair_and_one_revokes(edge_cli, run, tmp_path):  # noqa: F811
    config = tmp_path / "cart.toml"
    with keyed_edge(tmp_path) as edge:
        config.write_text(f'[wire]\ncommand = "{edge.command}"\nkeys_on_loopback = true')
        with as_machine(edge.home):
            printed = edge_cli("pair", "wall", "--watch", "--config", config).splitlines()[-1].split()
        assert printed[0] == "rehab" and f'publish = "{edge.publish}"' in run(*printed[1:], "--name", "cart1")
    host = run("keys", "--json")
    with as_machine(edge.home):
        cart = edge_cli("keys", "--json")
        assert "already paired" in edge_cli("pair", "wall", "--config", config, status=2)
        assert "The keys are: wall" in edge_cli("revoke", "wal", status=2)
        edge_cli("revoke", "wall")
        assert "Nothing is paired" in edge_cli("keys")
    assert cart["keys"] == [{"name": "wall", "fingerprint": host["fingerprint"], "role": "watch", "invitation": False}]
    assert (host["keys"][0]["name"], host["keys"][0]["fingerprint"]) == ("cart1", cart["fingerprint"])
    assert run("keys", "--forget", "cart1", "--json")["keys"] == []


def test_an_edge_on_loopback_says_why_it_cannot_pair(edge_cli, tmp_path):
    (tmp_path / "cart.toml").write_text("version = 1")
    assert "this machine only" in edge_cli("pair", "desk", "--config", tmp_path / "cart.toml", status=2)
