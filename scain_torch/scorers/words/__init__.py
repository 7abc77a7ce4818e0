"""The built-in scorer: a turn as a bag of word vectors, held against each sense's description."""
