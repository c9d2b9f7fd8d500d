"""The paper's anchor as a MILP: `model` builds it, `engine` searches it, and `cbc` and `highs` run the solvers."""
