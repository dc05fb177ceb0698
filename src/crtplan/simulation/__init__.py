"""Data generators and vectorised analyses. Knows nothing of specs."""
