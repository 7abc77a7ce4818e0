defaults:
  - _schema
  - _self_

# Japanese if the inventory is, and English otherwise.
kind: auto
