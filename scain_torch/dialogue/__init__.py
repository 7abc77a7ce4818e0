"""What speakers say about meaning: corrections, questions and answers, and definitions."""
