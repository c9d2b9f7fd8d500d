"""All that a "no" of the path engine rests on. It imports neither the strategy nor the linear program."""
