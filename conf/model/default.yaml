defaults:
  - _default
