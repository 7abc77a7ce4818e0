"""A turn and some senses in, scores out. A scorer knows nothing of beliefs."""
