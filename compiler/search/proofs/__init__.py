"""Arguments that a task has no plan, each with a reason for the user and a check."""
