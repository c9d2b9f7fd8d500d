"""Which routes, rows, branches and plans to try. It can make the engine slow, and cannot make it wrong."""
