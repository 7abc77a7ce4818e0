"""Speed, memory and accuracy, measured beside the alternatives. Run them as modules."""
