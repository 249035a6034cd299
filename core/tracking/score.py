"""From evidence to numbers that decisions are made on."""

from dotrack.core.compiled import jitted
from dotrack.core.tracking.evidence import Evidence


@jitted
def score(evidence: Evidence) -> float:
    """How well the pose agrees with what can be seen, from 0 to 1."""
    surface = evidence.confirmed / (evidence.confirmed + 2.0 * evidence.seen_through + evidence.buried + 1e-9)
    edges = evidence.edge + 0.5 * evidence.open_edge + 0.05
    outline = edges / (edges + evidence.no_edge)
    return surface * outline * min(evidence.confirmed / 0.25, 1.0)


@jitted
def merit(evidence: Evidence) -> float:
    """Ranks poses in one image: of two that agree with it, the one that explains more of it, more closely, wins."""
    outline = evidence.edge + 0.5 * evidence.open_edge - evidence.no_edge
    return evidence.closeness - evidence.seen_through - 0.5 * evidence.buried + 0.3 * outline
