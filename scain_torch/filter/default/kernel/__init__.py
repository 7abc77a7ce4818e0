"""The default model from ids to confidences, compiled for a CPU, one turn at a time.

Each module here follows the one of the same name above it, whose tensor operations are its oracle.
"""
