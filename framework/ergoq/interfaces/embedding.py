"""The Embedding interface: coordinates on the quotient."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

from pydantic import PositiveInt

from ergoq.arrays import Floats
from ergoq.errors import InputError
from ergoq.interfaces.component import Component
from ergoq.interfaces.context import Context
from ergoq.interfaces.metric import Metric
from ergoq.interfaces.quotient import DENSE_UP_TO, Quotient

_FEATURELESS_UP_TO = 10_000


@dataclass(frozen=True)
class Embedded:
    """Coordinates of the N points of a quotient.

    Attributes
    ----------
    coordinates : (N, m)
    eigenvalues : (m,)
        How much each coordinate matters, largest first.
    """

    coordinates: Floats
    eigenvalues: Floats


class Embedding(Component):
    """Coordinates from the quotient's distances, or from its trajectories at common times."""

    section: ClassVar[str] = "embedding"

    coordinates: PositiveInt = 10
    """How many coordinates to compute, at most."""
    route: Literal["dense", "landmarks"] | None = None
    """`dense` holds all N × N distances; `landmarks` needs memory in proportion to N. Default: `dense` up to
    4000 trajectories."""

    @abstractmethod
    def embed(self, quotient: Quotient) -> Embedded:
        """Finite coordinates, the same on every call, signs included, for any number of points from 1."""

    def check(self, context: Context) -> None:
        if type(context.metric).features is Metric.features:
            self.is_dense(context.count, features=False, metric=f"the metric {context.metric.kind!r}")

    def is_dense(self, count: int, features: bool, metric: str = "the metric") -> bool:  # noqa: FBT001
        """Whether so many points take the dense route. Raises `InputError` if neither is open to them."""
        if features or self.route == "dense":
            return self.route == "dense" if self.route else count <= DENSE_UP_TO
        if self.route == "landmarks":
            raise InputError(
                f'embedding.route: "landmarks" needs feature vectors, and {metric} has none. Leave the route '
                'out, or use a metric such as "sobolev".'
            )
        if count > _FEATURELESS_UP_TO:
            raise InputError(
                f"metric.kind: {metric} has no feature vectors, so the embedding {self.kind!r} would compare all "
                f"pairs of {count:,} trajectories. Use at most {_FEATURELESS_UP_TO:,}, or a metric such as "
                f'"sobolev", or set embedding.route = "dense" if about {count**2 * 25 / 2**30:,.0f} GiB are free.'
            )
        return True
