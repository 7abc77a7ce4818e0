"""The `scain` command. Hydra stays here: the library takes typed dataclasses."""
