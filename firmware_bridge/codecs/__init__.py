"""Frames to samples and back, without I/O. `decoder.Decoder` is the way in."""
