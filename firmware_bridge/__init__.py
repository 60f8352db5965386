"""Device bytes to samples and back: codecs, drivers, emulators and the LSL relay."""
