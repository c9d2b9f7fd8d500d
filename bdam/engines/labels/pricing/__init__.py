"""The linear programs that suggest flows and prices. No bound rests on them."""
