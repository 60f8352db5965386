"""One module for each `rehab` command; see `edge.cli.launcher`."""
