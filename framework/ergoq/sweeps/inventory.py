"""The named structures of one run, in terms that can be compared from one value to the next."""

from collections import Counter

import numpy as np

from ergoq.structures import Structures

# Chains with a smaller share of the trajectories come and go with the seeds.
_LARGE = 0.03
_PLURALS = {"torus": "tori", "strange": "strange attractors"}


def attractors_in_words(tree: Structures) -> str:
    """Such as "2 cycles of period 3, 1 fixed point"; empty if there are none."""
    if "attractor" not in tree.evidence:
        return ""
    numbers = np.flatnonzero(np.array(tree.kinds) == "attractor")
    found = Counter(
        zip(
            tree.evidence["attractor"][numbers].tolist(),
            tree.evidence["period"][numbers].tolist(),
            strict=True,
        )
    )
    return ", ".join(_attractors(kind, period, count) for (kind, period), count in sorted(found.items()))


def _attractors(kind: str, period: int, count: int) -> str:
    singular = {"strange": "strange attractor", "not yet reached": "attractor not yet reached"}.get(
        kind, kind
    )
    plural = _PLURALS.get(kind, "attractors not yet reached" if kind == "not yet reached" else f"{kind}s")
    return f"{count} {singular if count == 1 else plural}" + f" of period {period}" * (period > 1)


def chains_in_words(tree: Structures) -> str:
    """The periods of the large island chains at any depth, such as "2, 3, 3"."""
    if "period" not in tree.evidence:
        return ""
    large = (np.array(tree.kinds) == "islands") & (tree.sizes() >= _LARGE * len(tree.labels))
    return ", ".join(map(str, sorted(tree.evidence["period"][large].tolist())))
