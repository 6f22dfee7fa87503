"""Running work under limits of time and memory. Nothing here knows of planning."""
