"""All that a "no" rests on. It checks whatever it is handed, so a poor order, price or width can only cost time.

Read it in this order: `acyclic`, `flow`, `model`, `prices`, `question`, `search`, and then `bounds`.
"""
