import pytest

from edge.service import CartConfig, load_config
from firmware_bridge.errors import InputError

FORCE = '[streams.force]\ndevice = "m8128"\nlink = "/dev/ttyUSB0"\nrate_hz = 600\n'


def test_paths_are_relative_to_the_file_and_the_whole_survives_as_plain_data(tmp_path):
    (tmp_path / "gentle.toml").write_text("[force]\nreference_force_n = 30")
    (tmp_path / "cart.toml").write_text(f'profile = "gentle.toml"\n{FORCE}[recording]\nfolder = "kept"')
    config = load_config(tmp_path / "cart.toml")
    assert config.profile.force.reference_force_n == 30
    assert config.analyses()["recording"].folder == tmp_path / "kept"
    assert CartConfig.model_validate(config.model_dump(mode="json")) == config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "'streams' is missing"),
        (FORCE + "bawd = 9600", "Did you mean 'baud'"),
        (FORCE + "[evaluater]", "did you mean 'evaluator'"),
        (FORCE + "[evaluator]\nforce_axes = [0, 0, 1]", r"\[evaluator\] unknown key 'force_axes'"),
        ("evaluator = 3\n" + FORCE, "must be a table"),
        (FORCE + FORCE.replace("force", "force_master"), "two streams have the link"),
        ('profile = "absent.toml"\n' + FORCE, "Cannot read .*absent.toml"),
        ("version = 2\n[novelty]", "reads version 1, not 2"),
    ],
)
def test_a_faulty_configuration_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "cart.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "cart.toml")


def test_an_edge_whose_rate_cannot_fit_its_baud_does_not_start(tmp_path, rehab_edge):
    (tmp_path / "cart.toml").write_text(FORCE)
    refused = rehab_edge("run", "--config", tmp_path / "cart.toml")
    assert refused.returncode == 2
    assert "streams.force: 600 Hz does not fit 115200 baud" in refused.stderr
