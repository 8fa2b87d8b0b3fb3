"""Circuits that turn a tape of random bits into a sample. See docs/constructions.md."""

from bloqs.samplers.angle import AngleSampler, SampleToAngle
from bloqs.samplers.beta import BetaSample, RoundedBeta
from bloqs.samplers.gamma import GammaTrial
from bloqs.samplers.gaussian import GaussianPair
from bloqs.samplers.polar_angle import PolarAngle

__all__ = [
    "AngleSampler",
    "BetaSample",
    "GammaTrial",
    "GaussianPair",
    "PolarAngle",
    "RoundedBeta",
    "SampleToAngle",
]
