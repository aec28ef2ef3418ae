"""From averages to structures."""

import dataclasses
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ergoq.analysis import certainty
from ergoq.analysis.averaged import Averaged, error_unit
from ergoq.analysis.geometry import quotient_of
from ergoq.analysis.numbering import checked, renumbered
from ergoq.analysis.skeleton.reduction import reduce_to_skeleton
from ergoq.arrays import Array, Floats
from ergoq.errors import PluginError
from ergoq.interfaces.clusterer import Clusterer
from ergoq.interfaces.context import Journal
from ergoq.interfaces.contracts import calling, expect, title
from ergoq.interfaces.embedding import Embedded, Embedding
from ergoq.interfaces.metric import Metric
from ergoq.interfaces.quotient import Quotient
from ergoq.parallel import using_threads
from ergoq.structures import Structures


@dataclass(frozen=True)
class Analysis:
    eigenvalues: Floats
    coordinates: Floats
    structures: Structures
    confidence: Floats
    coherence: Floats
    branches: Array
    branch_coordinates: Floats
    skeleton: nx.MultiGraph
    regularity: Array


def analyse(
    averaged: Averaged,
    metric: Metric,
    embedding: Embedding,
    clusterer: Clusterer,
    random_seed: int,
    journal: Journal,
    remedy: str = "Average for longer.",
) -> Analysis:
    """`remedy` tells the user how to make the errors smaller."""
    with using_threads(averaged.threads):
        geometry, route, reason = quotient_of(averaged, metric, embedding)
        journal.choose("embedding.route", route, reason)
        unit = error_unit(metric, averaged)
        errors = unit * averaged.errors
        regularity = averaged.long_run_regularity
        quotient = dataclasses.replace(
            geometry,
            errors=errors,
            random_seed=random_seed,
            journal=journal,
            regularity=regularity,
            limit=averaged.limit,
            resolution=unit * averaged.resolution,
            trajectories=averaged.trajectories,
            orbits=averaged.orbits,
        )

        embedded = _embed(embedding, quotient)
        structures = _cluster(clusterer, quotient, embedded)
        labels = structures.top_labels()
        skeleton = reduce_to_skeleton(quotient, embedded, parting_chaos=False)

        confidence = structures.confidence
        if confidence is None:
            certainty.warn_of_unresolved_structures(quotient, labels, errors, remedy)
            confidence = certainty.confidence(certainty.margins(quotient, labels), errors, labels)
        reach = certainty.reach(quotient)
    return Analysis(
        embedded.eigenvalues,
        embedded.coordinates,
        structures,
        confidence,
        certainty.coherence(reach),
        skeleton.branches,
        skeleton.branch_coordinates,
        skeleton.graph,
        regularity,
    )


def _embed(embedding: Embedding, quotient: Quotient) -> Embedded:
    with calling(embedding, "embed"):
        given = embedding.embed(quotient)
        if not isinstance(given, Embedded):
            raise PluginError(f"{title(embedding)} gave a {type(given).__name__}; expected an `Embedded`.")
        coordinates = expect(embedding, "coordinates", given.coordinates, (quotient.count, -1), finite=True)
        eigenvalues = expect(embedding, "eigenvalues", given.eigenvalues, coordinates.shape[1:], finite=True)
    if not eigenvalues.size or np.iscomplexobj(coordinates) or np.iscomplexobj(eigenvalues):
        raise PluginError(f"{title(embedding)} must give at least one coordinate, and only real numbers.")
    return Embedded(coordinates.astype(float), eigenvalues.astype(float))


def _cluster(clusterer: Clusterer, quotient: Quotient, embedded: Embedded) -> Structures:
    with calling(clusterer, "structures"):
        return renumbered(checked(clusterer, clusterer.structures(quotient, embedded), quotient.count))
