"""Training the neural scorer on labelled mentions."""
