"""One entry for each construction and each PRF. Everything else reads them from here."""

from prfs_qualtran.catalogue.constructions import (
    CONSTRUCTIONS,
    default_construction,
    roomiest_construction,
    scalable_constructions,
)
from prfs_qualtran.catalogue.entries import Bound, BoundTerms, Construction, Limits, Prf, resolved
from prfs_qualtran.catalogue.prfs import PRFS, default_prf, runnable_prfs, unlimited_prfs

__all__ = [
    "CONSTRUCTIONS",
    "PRFS",
    "Bound",
    "BoundTerms",
    "Construction",
    "Limits",
    "Prf",
    "default_construction",
    "default_prf",
    "resolved",
    "roomiest_construction",
    "runnable_prfs",
    "scalable_constructions",
    "unlimited_prfs",
]
