"""The strategy's settings. No bound depends on them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    slots: int = 24  # the most routes of a pair
    blocks: int = 32  # the most blocks of pairs, which take turns to answer the prices
    heat: float = 0.1  # how soft the first sweep's prices are, as a share of the largest loads
    cooling: float = 0.8  # what each sweep leaves of that, down to `least_heat`
    least_heat: float = 0.01
    sweeps: int = 3  # the fewest for a branch that stays open
    patience: float = 3.0  # sweeps go on while so many more like the last would close the branch
    growing: float = 0.8  # work on new routes, as a share of that on branches
    planning: float = 0.15  # work on plans, likewise
