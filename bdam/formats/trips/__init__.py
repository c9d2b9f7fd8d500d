"""Trip tables. `sources` reads one as its file states it, and `zones` makes of that the demands of a network."""
