"""Binary formats, each through its library. Every module has `read(path, options, contents)`."""
