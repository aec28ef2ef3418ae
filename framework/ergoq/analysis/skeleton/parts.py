"""Counts the parts of a skeleton."""

import networkx as nx


def count_parts(skeleton: nx.MultiGraph) -> dict[str, int]:
    """How many components, branches, junctions and loops a skeleton has."""
    components = nx.number_connected_components(skeleton)
    return {
        "components": components,
        "branches": skeleton.number_of_edges(),
        "junctions": sum(degree > 2 for _, degree in skeleton.degree),
        "loops": skeleton.number_of_edges() - len(skeleton) + components,
    }


def in_words(skeleton: nx.MultiGraph) -> str:
    """Such as "3 branches, 1 junction"."""
    counts = count_parts(skeleton)
    singular = {"components": "component", "branches": "branch", "junctions": "junction", "loops": "loop"}
    if counts["components"] == 1 and counts["branches"]:
        del counts["components"]
    parts = [f"{count} {singular[name] if count == 1 else name}" for name, count in counts.items() if count]
    return ", ".join(parts) or "nothing"
