"""What the encodings are built from."""
