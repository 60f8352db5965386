"""EDF, BDF and their + forms."""

import re
from pathlib import Path

import numpy as np

from firmware_bridge.errors import import_extra
from host.files.channels import Annotation, Channel, Contents, ReadOptions

# These formats have no missing value, so an export fills each gap and marks it. MNE skips spans that begin with BAD.
GAP_ANNOTATION = "BAD_ACQ_SKIP"


def read(path: Path, options: ReadOptions, contents: Contents) -> None:
    edfio = import_extra("edfio", "host")
    with path.open("rb") as file:
        header = file.read(256)
    recording = (edfio.read_bdf if header[0] == 0xFF else edfio.read_edf)(path, header_encoding="latin-1")
    stated_records = int(header[236:244].strip(b" \0") or -1)
    if stated_records > recording.num_data_records:
        contents.note(f"The file is cut short: it holds {recording.num_data_records} of {stated_records} data records.")
    onsets_s = _record_onsets_s(path, header, recording.num_data_records) if header[195:197] == b"+D" else None
    block = contents.next_block()
    gaps = [note for note in recording.annotations if note.text.startswith(GAP_ANNOTATION) and note.duration]
    for signal in recording.signals:
        values, rate_hz, index = np.array(signal.data), signal.sampling_frequency, None
        for gap in gaps:
            if gap.text in (GAP_ANNOTATION, f"{GAP_ANNOTATION} {signal.label}"):
                values[max(0, round(gap.onset * rate_hz)) : round((gap.onset + gap.duration) * rate_hz)] = np.nan
        if onsets_s is not None:
            per_record = signal.samples_per_data_record
            skipped = np.maximum.accumulate(np.rint(onsets_s * rate_hz) - np.arange(len(onsets_s)) * per_record)
            index = np.arange(len(values)) + np.repeat(skipped.astype(np.int64), per_record)
        unit = signal.physical_dimension.replace("Â", "")  # µ, where a writer used UTF-8
        rate_hz = contents.rate_hz(rate_hz, options)
        contents.add(Channel(signal.label, unit, rate_hz, values, index, 0.0, block, signal.transducer_type))
    contents.annotations += [Annotation(note.onset, note.duration or 0.0, note.text) for note in recording.annotations]


def _record_onsets_s(path: Path, header: bytes, records: int) -> np.ndarray:
    """When each record of a discontinuous file begins. edfio would close the gaps between them."""
    signals, width = int(header[252:256]), 3 if header[0] == 0xFF else 2
    with path.open("rb") as file:
        fields = file.read(256 * (signals + 1))[256:]
        sizes = [int(fields[216 * signals + 8 * n :][:8]) * width for n in range(signals)]
        timekeeper = next(n for n in range(signals) if b"DF Annotations" in fields[16 * n :][:16])
        onsets_s = []
        for record in range(records):
            file.seek(256 * (signals + 1) + record * sum(sizes) + sum(sizes[:timekeeper]))
            onsets_s.append(float(re.split(rb"[\x14\x15]", file.read(sizes[timekeeper]))[0]))
    return np.array(onsets_s) - onsets_s[0]
