"""The three intermediate representations, and diagnostics."""
