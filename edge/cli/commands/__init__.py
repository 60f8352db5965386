"""One module for each `rehab-edge` command; see `edge.cli.launcher`."""
