"""qbfc compiles classical planning tasks to QBF and SAT without grounding them."""
