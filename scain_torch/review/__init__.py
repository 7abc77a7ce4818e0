"""What a person reads of an archive: its mentions, those worth checking, and a summary."""
