"""Power of a test, root finding, whole-number search and cluster sizes. Knows nothing of specs."""
