"""What a microcontroller prints, as a serial monitor saves it: "10:00:01.250 -> force:20.1,emg:512"."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

_STAMP = re.compile(r"(\d\d:\d\d:\d\d\.\d+) -> ")
_PAIR = re.compile(r"[\s,;>]*([^\W\d][\w ()]{0,40}?)\s*[:=]\s*([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)(?![\d:])")
_JUDGED_LINES = 100


def as_table(batches: Iterator[list[str]]) -> Iterator[list[str]]:
    """Such a log as tab-separated lines. Any other text passes unchanged."""
    first = next(batches, [])
    head = [line[:500] for line in first[:_JUDGED_LINES] if line.strip()]
    stamped = 2 * sum(bool(_STAMP.match(line)) for line in head) > len(head)
    names, count = (Counter(tuple(_pairs(line)) for line in head).most_common(1) or [((), 0)])[0]
    names = names if 2 * count > len(head) > 3 else ()
    if not stamped and not names:
        yield from chain([first], batches)
        return
    if names:
        yield ["\t".join(("time",) * stamped + names)]
    for batch in chain([first], batches):
        yield [_as_row(line, names) for line in batch]


def _pairs(line: str) -> dict[str, str]:
    """Empty unless the line is nothing but names with their values."""
    at, pairs = stamp.end() if (stamp := _STAMP.match(line)) else 0, {}
    while pair := _PAIR.match(line, at):
        pairs[pair[1]], at = pair[2], pair.end()
    return {} if line[at:].strip(" \t,;") else pairs


def _as_row(line: str, names: tuple[str, ...]) -> str:
    stamp = _STAMP.match(line)
    rest = line[stamp.end() :] if stamp else line
    if names:
        pairs = _pairs(line)
        cells = [pairs.get(name, "") for name in names] if pairs else []
    else:
        cells = re.split(r"\s*[,;\t]\s*" if re.search(r"[,;\t]", rest) else r"\s+", rest.strip())
    if not re.fullmatch(r"[-+\d.eE]+", "".join(cells)):
        return f"# {rest}" if rest.strip() else ""
    return "\t".join([stamp[1], *cells] if stamp else cells)
