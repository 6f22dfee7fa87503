"""What can be learnt about a task: joins and grounding, invariants, landmarks and sizes."""
