"""All that a bound of the demand engine rests on. It checks whatever the strategy hands it."""
