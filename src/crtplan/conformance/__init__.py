"""The checks behind `crtplan.testing`."""
