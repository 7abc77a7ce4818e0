"""Glossaries in the formats of other tools. Nothing that a file points to is fetched."""
