"""The checker for the label engine's proofs. Read `places`, `prices`, `layers`, `backward`, `forward`, `listing`.

Every invariant speaks of *the plan*: any one that keeps to the budgets and reaches the threshold. There is none if a
search that must keep a state as good as the plan's own ends with no state.
"""
