defaults:
  - _schema
  - _self_

name: cpu
