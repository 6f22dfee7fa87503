"""The built-in passes, one technique to a module."""
