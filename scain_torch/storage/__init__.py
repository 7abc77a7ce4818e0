"""Stored files: fitted parameters and saved trackers. docs/python.md has the formats."""
