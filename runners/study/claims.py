"""Which arms are tested against which, and which of those tests form Holm's family."""

import itertools
import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from bdam.errors import InputError, suggestion
from bdam.methods.harness import HEURISTICS
from bdam.model import checks

if TYPE_CHECKING:
    import pandas as pd

Pair = tuple[str, str]  # the claim that the first arm is the better


def checked(claims: Any, arms: Collection[str]) -> list[str]:
    """A part's `holm`. `arms` holds the names that it may use: of its arms, before and after `vary`."""
    texts = [checks.text(claim, "each claim") for claim in checks.sequence(claims, "holm")]
    for claim in texts:
        if len(set(sides := _sides(claim))) != 2 or len(sides) != 2:
            raise InputError(f"a claim in holm names two arms, like 'mine > issod', but one is {claim!r}")
        for side in sides:
            if side not in arms:
                raise InputError(f"the claim {claim!r} names no arm of its part: {side!r}{suggestion(side, arms)}")
    return texts


def stated(tier: "pd.DataFrame", claims: Collection[str]) -> list[Pair]:
    """The pairs that the claims stand for. An arm's name before `vary` stands for each of its variants."""
    names = tier.drop_duplicates("arm")[["arm", "base_arm"]].to_numpy().tolist()
    sides = ([[both[0] for both in names if side in both] for side in _sides(claim)] for claim in claims)
    pairs = ((one, other) for first, second in sides for one in first for other in second if one != other)
    return list(dict.fromkeys(pairs))


def pairs(tier: "pd.DataFrame", claims: Collection[str]) -> list[Pair]:
    """The stated pairs, and then every other pair once, in a direction that the results have no say in.

    Two arms that prove bounds do not meet, nor do two variants of one arm, unless nothing else would.
    """
    arms = sorted(tier.drop_duplicates("arm").itertuples(), key=_precedence)
    every = list(itertools.combinations(arms, 2))
    chosen = [
        (one, other) for one, other in every if not (one.exact and other.exact) and one.base_arm != other.base_arm
    ]
    first = stated(tier, claims)
    rest = ((one.arm, other.arm) for one, other in chosen or every)
    return [*first, *(pair for pair in rest if pair not in first and pair[::-1] not in first)]


def _precedence(arm: Any) -> int:
    """A user's method is the challenger, and iSSOD the one to beat. Equals keep the config's order."""
    return 1 if arm.exact else 3 if arm.method == "issod" else 2 if arm.method in HEURISTICS else 0


def _sides(claim: str) -> list[str]:
    return re.split(r"\s*>\s*", claim.strip())
