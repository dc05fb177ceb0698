"""Planning values from pilot data."""
