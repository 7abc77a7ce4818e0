"""The fitted weights. `python -m benchmarks.archive parts=[ship]` writes this file."""

TEAM_USE: dict[str, float] = {
    "constant": 0.31,
    "bare": 0.13,
    "same_in_lower_case": 0.4,
    "frequency": -2.15,
    "in_dictionary": -0.41,
    "short": 1.3,
    "contracted": -2.65,
    "drawn_out": -3.18,
    "small_talk": -0.36,
    "capitals": 2.77,
    "determiner": 2.51,
}

USE: dict[str, float] = {
    "constant": -1.84,
    "bare": 0.49,
    "same_in_lower_case": 1.02,
    "cited": 1.13,
    "counted": -2.0,
    "ever_in_capitals": 2.34,
    "heard": 0.89,
    "frequency": -1.63,
    "in_dictionary": -0.89,
    "short": 0.22,
    "contracted": -2.18,
    "drawn_out": -2.22,
    "small_talk": -1.23,
    "capitals": 2.33,
    "determiner": 0.23,
    "code": -0.04,
}

SENSE: dict[str, float] = {
    "listed": -1.68,
    "rivals": -2.38,
    "bare": 0.59,
    "cited": 1.47,
    "echoed": 2.58,
    "counted": -2.54,
    "heard": 0.22,
    "local": 1.91,
}

NEURAL_SENSE: dict[str, float] = {
    "listed": -0.72,
    "rivals": -2.59,
    "bare": 0.15,
    "cited": 1.68,
    "echoed": 2.41,
    "counted": -1.95,
    "heard": -0.33,
    "local": 1.73,
}
