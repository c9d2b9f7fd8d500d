"""The search for F in a checkpoint: its best plan, and each stair in a section of its own, which is written once."""

import numpy as np

from bdam.engines.checkpoint import Checkpoint
from bdam.engines.evidence import Evidence
from bdam.objective.incumbent import SuppliedIncumbent
from bdam.objective.staircase import Stair
from bdam.scoring.network import Interdiction

SUPPLIED = "supplied"


class Saved:
    """The plan's section names the stairs that count. So none is restored without the cutoff that it was proved for."""

    def __init__(self, checkpoint: Checkpoint, incumbent: SuppliedIncumbent, keeps_evidence: bool) -> None:
        self._checkpoint, self._incumbent, self._keeps_evidence = checkpoint, incumbent, keeps_evidence
        self._names: list[str] = []
        self._written: list[str] = []

    def restore(self) -> list[Stair]:
        """Offer the saved plan. Stairs that were saved without evidence are left out where a proof is wanted."""
        if not (saved := self._checkpoint.load(SUPPLIED)):
            return []
        incumbent, facts, stairs = self._incumbent, saved.facts, []
        incumbent.offer(Interdiction.of(facts["wards"], facts["destroyed"]))
        incumbent.reached, self._names = max(incumbent.reached, facts["reached"]), facts["stairs"]
        for stair in self._names:
            if (section := self._checkpoint.load(stair)) and section.facts["for_proof"] >= self._keeps_evidence:
                own, arrays = section.facts, {name: section.arrays[name] for name in section.arrays.keys() - {"header"}}
                evidence = own["evidence"] and Evidence(**own["evidence"], arrays=arrays)
                stairs.append(
                    Stair(own["threshold"], own["cost"], np.array(own["tolls"], float), own["limit"], evidence)
                )
                self._written.append(stair)
        return stairs

    def save(self, stairs: list[Stair]) -> None:
        checkpoint, incumbent = self._checkpoint, self._incumbent
        names = [f"stair-{each.threshold:.17g}-{each.cost:.17g}" for each in stairs]
        for name, stair in zip(names, stairs, strict=True):
            if name not in self._written:
                proof = stair.evidence
                claim = proof and {"kind": proof.kind, "threshold": proof.threshold}
                own = {"tolls": stair.tolls.tolist(), "evidence": claim, "for_proof": self._keeps_evidence}
                checkpoint.save(name, stair._asdict() | own, proof.arrays.items() if proof else (), lasting=True)
        facts = incumbent.best._asdict() | {"reached": incumbent.reached, "stairs": names}
        checkpoint.save(SUPPLIED, facts, lasting=True)
        for name in set(self._names) - set(names):
            checkpoint.discard(name)
        self._names = self._written = names
