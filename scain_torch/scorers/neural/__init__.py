"""Scores from a pretrained encoder, and heads trained on what it reads."""
