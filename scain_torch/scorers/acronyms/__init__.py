"""Whether letters that spell a listed acronym are a use of it, and of a listed sense."""
