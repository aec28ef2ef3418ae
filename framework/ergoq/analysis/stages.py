"""From averages to structures."""

from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx
import numpy as np
from threadpoolctl import threadpool_limits

from ergoq.analysis.skeleton import skeletonise
from ergoq.arrays import Array, Floats
from ergoq.interfaces.clusterer import Clusterer
from ergoq.interfaces.context import Journal
from ergoq.interfaces.embedding import Embedding
from ergoq.interfaces.metric import Metric, Modes
from ergoq.quotient import Quotient


@dataclass(frozen=True)
class Averaged:
    count: int
    read: Callable[[Array], Array]
    modes: Modes
    errors: Floats
    regularity: Array
    limit: bool


@dataclass(frozen=True)
class Analysis:
    eigenvalues: Floats
    coordinates: Floats
    labels: Array
    confidence: Floats
    coherence: Floats
    branches: Array
    branch_coordinates: Floats
    skeleton: nx.MultiGraph


def analyse(
    averaged: Averaged,
    metric: Metric,
    embedding: Embedding,
    clusterer: Clusterer,
    random_seed: int,
    journal: Journal,
) -> Analysis:
    count = averaged.count
    with threadpool_limits(1):
        averages = averaged.read(np.arange(count))
        matrix = metric.distances(averages, averages, averaged.modes)
        np.fill_diagonal(matrix, 0)
        features = metric.features(averages, averaged.modes)
        quotient = Quotient(
            count,
            lambda a, b: matrix[np.ix_(a, b)],
            features,
            averaged.errors,
            random_seed,
            journal,
            averaged.regularity,
            averaged.limit,
        )
        embedded = embedding.embed(quotient)
        labels = _by_size(np.asarray(clusterer.cluster(quotient, embedded)))
        skeleton = skeletonise(quotient, embedded)
    coherence = -np.log10(np.sort(matrix, axis=1)[:, min(30, count - 1)] + 1e-16)
    return Analysis(
        embedded.eigenvalues,
        embedded.coordinates,
        labels,
        np.ones(count),
        coherence,
        skeleton.branches,
        skeleton.branch_coordinates,
        skeleton.graph,
    )


def _by_size(labels: Array) -> Array:
    given = labels >= 0
    _, inverse, sizes = np.unique(labels[given], return_inverse=True, return_counts=True)
    numbered = np.full(len(labels), -1)
    numbered[given] = np.argsort(np.argsort(-sizes, kind="stable"))[inverse]
    return numbered
