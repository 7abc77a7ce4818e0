"""Learning senses from unlabelled talk: the mapping half of SLAM."""
