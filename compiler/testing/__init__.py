"""Random tasks and brute-force search: a yardstick that shares no code with the compiler."""
