"""The strategies, by the question that they answer. Each yields its work and its findings."""
