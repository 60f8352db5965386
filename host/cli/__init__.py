"""The `rehab` command line."""


def main() -> None:
    from edge.cli.launcher import launch
    from host.cli import commands

    summary = "Test, train and follow up arm rehabilitation. Research software, not a certified medical device."
    launch("rehab", summary, commands)
