defaults:
  - _schema
  - _self_

kind: english
