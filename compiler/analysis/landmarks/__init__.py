"""Finding the steps and subgoals that plans pass through."""
