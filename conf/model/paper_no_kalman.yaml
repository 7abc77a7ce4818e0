defaults:
  - _paper_no_kalman
