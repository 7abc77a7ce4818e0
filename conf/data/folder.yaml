defaults:
  - _schema
  - _self_

# data=DIR chooses this and sets data.path.
path: ???
