"""The default model from ids to confidences, compiled for a CPU, one turn at a time.

Its oracle is the tensor operations above it, mostly in modules of the same names.
"""
