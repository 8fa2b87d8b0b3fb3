"""Tests of a state, and four schemes that are built on a generator. See docs/protocols.md."""

from bloqs.protocols.authentication import Mac, Money
from bloqs.protocols.encryption import BitEncryption, PublicKeyEncryption
from bloqs.protocols.state_tests import SwapTest, Verify

__all__ = ["BitEncryption", "Mac", "Money", "PublicKeyEncryption", "SwapTest", "Verify"]
