# Defaults live in the library's dataclasses; the names that start with _ and `settings` are those.
defaults:
  - settings
  - model: default
  - vectors: english
  - device: auto
  - data: example
  - training: _schema
  - tuning: _schema
  - wikipedia: _schema
  - wordnet: _schema
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
  - _self_

hydra:
  # A single run leaves nothing behind but what its command writes.
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: results/${now:%Y-%m-%d_%H-%M-%S}
  job:
    name: scain
    chdir: false
