"""Both samplers' gates, on uniform tapes, against scipy's Beta(α, α)."""

import random

import numpy as np
import pytest
import scipy.stats

from bloqs.samplers import AngleSampler, RoundedBeta
from bloqs.samplers.polar_budget import polar_plan
from bloqs.stages.polar import PolarRotation

LEVELS = 32
TAPES = 4096
# Kolmogorov's distance passes this on one sample in 10,000. Twice or half the right α moves the
# distribution by 0.083 or more, which is over twice as far.
LIMIT = scipy.stats.kstwo(TAPES).isf(1e-4)


def uniform_tapes(bits, seed):
    generator = random.Random(seed)
    return [generator.getrandbits(bits) for _ in range(TAPES)]


def precision_for(log_alpha):
    """Far finer than the distribution's width of about 1/sqrt(8α).

    One precision serves many α, which then share their Gaussian circuits.
    """
    return 16 if log_alpha < 8 else 28


def by_rounded_beta(log_alpha, extra_accuracy):
    bits = precision_for(log_alpha)
    sampler = RoundedBeta(bits, bits + extra_accuracy, 1 << log_alpha)
    return np.array(sampler.sample(uniform_tapes(sampler.inputs()["tape"], log_alpha))) / 2**bits


def by_paper_angle(log_alpha):
    """The weight that the angle θ leaves on |0>."""
    bits = precision_for(log_alpha)
    sampler = AngleSampler(bits, bits, 1 << log_alpha)
    angles = np.array(sampler.sample(uniform_tapes(sampler.widths.tape_bits, log_alpha)))
    return np.cos(2 * np.pi * angles / 2**bits) ** 2


def by_polar_rotation(log_alpha):
    sampler = polar_plan(LEVELS, 0, 48).samplers[LEVELS - 1 - log_alpha]
    values = sampler.sample(uniform_tapes(sampler.tape_bits, log_alpha))
    matrices = PolarRotation(sampler.angle.out_format, sampler.turn_bits).matrices(values)
    return abs(matrices[:, 0, 0]) ** 2


def follows_beta(weights, alpha):
    return scipy.stats.kstest(weights, scipy.stats.beta(alpha, alpha).cdf).statistic < LIMIT


@pytest.mark.parametrize("weights_of", [by_paper_angle, by_polar_rotation])
@pytest.mark.parametrize("log_alpha", range(LEVELS))
def test_each_level_follows_its_own_beta_distribution_and_no_neighbours(weights_of, log_alpha):
    weights, alpha = weights_of(log_alpha), 2.0**log_alpha
    assert follows_beta(weights, alpha)
    # A sampler for α is a planted wrong one for the levels above and below.
    assert not follows_beta(weights, 2 * alpha)
    assert not follows_beta(weights, alpha / 2)


@pytest.mark.parametrize(("log_alpha", "extra_accuracy"), [(0, 0), (1, 1), (31, 0)])
def test_rounded_beta_follows_its_own_beta_distribution(log_alpha, extra_accuracy):
    samples, alpha = by_rounded_beta(log_alpha, extra_accuracy), 2.0**log_alpha
    assert follows_beta(samples, alpha)
    assert not follows_beta(samples, 2 * alpha)
    assert not follows_beta(samples, alpha / 2)
