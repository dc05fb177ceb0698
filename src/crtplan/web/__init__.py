"""`crtplan serve`: a page over the library, with no statistics and no rules of its own."""
