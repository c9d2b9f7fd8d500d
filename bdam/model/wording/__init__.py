"""Answers in plain words, for the terminal and for maps alike."""
