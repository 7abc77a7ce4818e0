defaults:
  - _neural_multilingual
