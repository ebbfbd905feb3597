"""Sources whose rates are fitted to a catalogue."""
