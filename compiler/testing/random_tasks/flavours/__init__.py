"""One module for each kind of random task."""
