"""From a glossary, as a file or as plain data, to checked and named senses."""
