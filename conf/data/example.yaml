defaults:
  - _schema
  - _self_

# The small set that ships with the package.
path: null
