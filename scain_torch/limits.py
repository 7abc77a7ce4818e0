"""Sizes past which input is refused, before its memory is taken. docs/files.md lists them."""

TURN_CHARACTERS = 100_000
LINE_BYTES = 64 * 2**20
DOCUMENT_BYTES = 256 * 2**20
NESTING = 32
YAML_ALIAS_BYTES = 16 * 2**20
INVENTORY_WORDS = 1_000_000
SENSES_PER_WORD = 256
EXAMPLES_PER_SENSE = 10_000
PARTICLES_TIMES_BATCH = 2**22
