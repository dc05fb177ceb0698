"""Lock files, drift from them, and amendments."""
