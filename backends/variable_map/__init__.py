"""The comments in a formula's file that lead from its variables back to a plan.

They are one JSON object, cut into short lines between a version and a checksum. docs/formats.md
specifies them. Stored formulas outlive releases, so every version stays readable. Only decoding
imports `reading`.
"""
