"""A folder for each IR, and one pass a file. A file is registered by being there."""
