"""From text to words, mentions and tensors."""
