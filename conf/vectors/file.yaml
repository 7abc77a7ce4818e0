defaults:
  - _schema
  - _self_

# vectors=PATH chooses this and sets vectors.path.
kind: file
