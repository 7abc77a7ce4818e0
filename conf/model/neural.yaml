defaults:
  - _neural
