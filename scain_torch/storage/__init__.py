"""Stored files: fitted parameters and saved trackers. docs/storage.md has the formats."""
