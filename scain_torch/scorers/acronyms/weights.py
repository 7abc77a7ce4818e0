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
    "constant": -1.75,
    "bare": 0.31,
    "same_in_lower_case": 1.05,
    "cited": 1.06,
    "counted": -1.96,
    "ever_in_capitals": 2.31,
    "heard": 0.91,
    "frequency": -1.8,
    "in_dictionary": -1.02,
    "short": 0.46,
    "contracted": -1.95,
    "drawn_out": -2.01,
    "small_talk": -1.27,
    "capitals": 2.45,
    "determiner": 0.16,
    "code": -0.52,
}

SENSE: dict[str, float] = {
    "listed": -1.97,
    "rivals": -2.22,
    "bare": 0.94,
    "cited": 1.68,
    "typical": 0.98,
    "counted": -2.24,
    "heard": 0.19,
    "local": 1.64,
}

NEURAL_SENSE: dict[str, float] = {
    "listed": 0.8,
    "rivals": -4.1,
    "bare": 0.67,
    "cited": 2.76,
    "typical": 0.63,
    "counted": -1.32,
    "heard": -0.37,
    "local": 2.04,
}
