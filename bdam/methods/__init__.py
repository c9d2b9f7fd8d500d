"""Methods say what is wanted from a solve. `solve` runs one, and has the referee score what it returns."""
