defaults:
  - _paper
