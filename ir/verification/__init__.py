"""Checks that an IR is well formed. Each raises `VerificationError` at the first fault.

They run on whatever a plug-in returns, so that its mistake is reported under its name and does
not turn into a wrong formula.
"""
