"""The default model: a likelihood, so that confidences are posteriors."""
