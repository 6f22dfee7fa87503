"""Sets of states and a step between them, as binary decision diagrams on OxiDD."""
