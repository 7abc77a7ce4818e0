"""SCAIN: what ambiguous words mean, turn by turn."""
