"""The version of qbfc. Packaging reads it from here."""

VERSION = "0.4.0"
