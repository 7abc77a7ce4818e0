"""Word vectors: the shipped English and Japanese ones, and the user's own."""
