"""The particle filter. It imports nothing but torch."""
