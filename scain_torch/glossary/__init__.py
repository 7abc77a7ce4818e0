"""From what people write of their words, as plain data, to checked and named senses."""
