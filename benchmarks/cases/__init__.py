"""One module a subject, each with `run(quick) -> Iterable[Result]`."""
