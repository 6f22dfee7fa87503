"""Compares the compiler with the brute force. No other part of `testing` imports the compiler."""
