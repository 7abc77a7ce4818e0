"""Conversations in, beliefs out: one live tracker, a pool of them, or a stream."""
