"""The automatic model: sources for each tectonic regime, from a catalogue alone."""
