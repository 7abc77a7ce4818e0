"""The paper's model: each particle has its own context, senses and landmarks."""
