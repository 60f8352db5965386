"""The `rehab-edge` command line."""


def main() -> None:
    from edge.cli import commands
    from edge.cli.launcher import launch

    summary = "Run, set up and check the cart's edge computer."
    launch("rehab-edge", summary, commands)
