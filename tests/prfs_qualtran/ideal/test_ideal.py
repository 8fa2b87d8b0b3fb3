import pickle
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest

from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.ideal import (
    ideal_amplitude,
    ideal_state,
    key_stream,
    paper_sample,
    paper_theta,
    paper_widths,
)
from prfs_qualtran.instance import Instance
from prfs_qualtran.keys import Key, keygen
from tests.harness import KNOWN, KNOWN_KEY, polar_keeps_promise


def known_key(entry):
    instance = Instance(
        n=entry["n"],
        m=entry["m"],
        lam=entry["lambda"],
        construction=entry.get("construction", "paper"),
        prf=entry["prf"],
    )
    return Key(instance, KNOWN_KEY)


def padded(data, fill=b"\0"):
    """A stream that starts with `data` for every input."""
    return lambda v, count: data.ljust(count, fill)[:count]


def interleaved(u, turn):
    """The stream bytes whose fractions U and V start with the given bytes."""
    words = max(len(turn), -(-len(u) // 3))
    u, turn = u.ljust(3 * words, b"\0"), turn.ljust(words, b"\0")
    return b"".join(turn[i : i + 1] + u[3 * i : 3 * i + 3] for i in range(words))


def polar_by_definition(n, data, z):
    """The amplitude when every stream is `data`, gate by gate, at mpmath's global precision."""

    def fraction(digits):
        return mpmath.mpf(int.from_bytes(bytes(digits))) / 256 ** len(digits)

    u, turn = fraction([b for i, b in enumerate(data) if i % 4]), fraction(data[::4])
    amplitude = mpmath.expjpi(2 * fraction(data))
    for t in range(n):
        gamma = mpmath.acos(u ** (mpmath.mpf(1) / (2 ** (n - t) - 1)))
        one = mpmath.sin(gamma / 2) * mpmath.expjpi(2 * turn) * (-1) ** (z >> (n - t - 1) & 1)
        amplitude *= (mpmath.cos(gamma / 2) + one) / mpmath.sqrt(2)
    return amplitude


@pytest.mark.parametrize("entry", KNOWN["streams"])
def test_known_streams(entry):
    instance = Instance(
        n=1, m=entry["input_bits"] - 2, lam=1, construction="polar", prf=entry["prf"]
    )
    expected = bytes.fromhex(entry["stream"])
    assert key_stream(Key(instance, KNOWN_KEY))(int(entry["value"], 16), len(expected)) == expected


@pytest.mark.parametrize("entry", KNOWN["paper_samples"], ids=lambda entry: entry["case"])
def test_known_samples(entry):
    p, q, _, _, tape_bits = paper_widths(entry["n"], entry["m"], entry["lambda"])
    assert tape_bits == entry["tape_bits"]
    sample = paper_sample(int(entry["tape"], 16), p=p, q=q, alpha=entry["alpha"])
    assert (sample, paper_theta(sample, p)) == (entry["sample"], entry["theta"])


@pytest.mark.parametrize("entry", KNOWN["paper_nodes"])
def test_known_nodes(entry):
    key, t = known_key(entry), entry["t"]
    p, q, _, _, bits = paper_widths(key.n, key.m, key.lam)
    data = key_stream(key)(entry["x"] * 2 ** (key.n + 1) + 2**t + entry["prefix"], bits)
    tape = int.from_bytes(data) >> 7 * bits
    sample = paper_sample(tape, p=p, q=q, alpha=2 ** (key.n - t - 1))
    assert (sample, paper_theta(sample, p)) == (entry["sample"], entry["theta"])


@pytest.mark.parametrize("entry", KNOWN["states"], ids=lambda entry: entry["construction"])
def test_known_states(entry):
    key = known_key(entry)
    state = ideal_state(key.instance, key_stream(key), int(entry["x"], 16))
    assert state.tolist() == [complex(*pair) for pair in entry["amplitudes"]]


@pytest.mark.parametrize("entry", KNOWN["amplitudes"], ids=lambda entry: entry["construction"])
def test_known_amplitudes(entry):
    key, before = known_key(entry), mpmath.mp.prec
    x, z = int(entry["x"], 16), int(entry["z"], 16)
    amplitude = ideal_amplitude(key.instance, key_stream(key), x, z, bits=180)
    assert isinstance(amplitude, mpmath.mpc)
    assert mpmath.mp.prec == before
    with mpmath.workprec(300):
        assert abs(amplitude / mpmath.mpc(entry["re"], entry["im"]) - 1) < 1e-51


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_a_state_is_normalised_and_holds_the_single_amplitudes(construction):
    key, nodes = keygen(n=3, m=3, lam=6, construction=construction, seed=5), []
    stream = key_stream(key)
    state = ideal_state(key.instance, stream, np.int64(5), on_node=lambda: nodes.append(1))
    assert len(nodes) == {"rejection": 8, "kac": 35 * 4 + 8}.get(construction, 7)
    assert np.linalg.norm(state) == pytest.approx(1, abs=1e-15)
    singles = [complex(ideal_amplitude(key.instance, stream, 5, z, bits=99)) for z in range(8)]
    assert state.tolist() == singles


NOISE = random.Random(0).randbytes(400)
TAILS = {
    "ordinary": NOISE,
    "U near 0": interleaved(bytes(200) + NOISE[:60], NOISE[60:120]),
    "U near 1": interleaved(b"\xff" * 30 + NOISE[:60], NOISE[60:120]),
    "U very near 1": interleaved(b"\xff" * 200 + NOISE[:60], NOISE[60:120]),
    "V just above 1/2": interleaved(bytes(60) + NOISE[:60], b"\x80" + bytes(50) + NOISE[:60]),
    "V just below 1/2": interleaved(bytes(60) + NOISE[:60], b"\x7f" + b"\xff" * 50 + NOISE[:60]),
    "V near 0": interleaved(bytes(90) + NOISE[:60], bytes(70) + NOISE[:60]),
    "V near 1, U zero": interleaved(b"", b"\xff" * 70 + NOISE[:60]),
    "one byte": b"\0\1",
}


@pytest.mark.parametrize("data", TAILS.values(), ids=TAILS)
@pytest.mark.parametrize(("n", "z"), [(1, 0), (1, 1), (3, 2), (3, 5)])
def test_polar_keeps_its_relative_precision_in_the_tails(data, n, z):
    amplitude = ideal_amplitude(
        Instance(n=n, lam=8, construction="polar"), padded(data), 0, z, bits=100
    )
    with mpmath.workprec(5000):
        assert abs(amplitude / polar_by_definition(n, data, z) - 1) < 2.0**-100


@pytest.mark.parametrize("case", ["ordinary", "U near 0"])
def test_polar_at_the_largest_n(case):
    instance, z = Instance(n=512, lam=8, construction="polar"), int.from_bytes(NOISE[:64])
    amplitude = ideal_amplitude(instance, padded(TAILS[case]), 0, z, bits=400)
    with mpmath.workprec(1200):
        assert abs(amplitude / polar_by_definition(512, TAILS[case], z) - 1) < 2.0**-400


def test_constant_streams():
    polar = Instance(n=2, lam=8, construction="polar")
    # U = 0 and V = 0 give H·Ry(π/2)|0> = |0>, and U = 1 gives H|0>.
    assert ideal_state(polar, padded(b""), 0).tolist() == [1, 0, 0, 0]
    assert ideal_amplitude(polar, padded(b""), 0, 3, bits=64) == 0
    assert ideal_state(polar, padded(b"", b"\xff"), 0) == pytest.approx([0.5] * 4, abs=1e-16)


def test_the_promise_ends_exactly_at_its_threshold():
    instance = Instance(n=3, m=2, lam=20, construction="polar")
    at, below = (padded(interleaved((u).to_bytes(6), b"\xff")) for u in (2**23, 2**23 - 1))
    assert polar_keeps_promise(instance, at, 1, 5)
    assert not polar_keeps_promise(instance, below, 1, 5)

    def one_bad_node(v, count):
        return (below if v == 1 * 16 + 4 + 0b10 else at)(v, count)

    broken = [
        (x, z)
        for x in range(4)
        for z in range(8)
        if not polar_keeps_promise(instance, one_bad_node, x, z)
    ]
    assert broken == [(1, 0b100), (1, 0b101)]
    assert polar_keeps_promise(Instance(n=3, lam=20), below, 0, 0)


@pytest.mark.parametrize("p", [2, 3, 9])
def test_theta_brackets_every_sample(p):
    with mpmath.workprec(200):
        slack = mpmath.mpf(2) ** -150
        for sample in range(2**p + 1):
            theta = paper_theta(sample, p)
            turns = mpmath.acos(mpmath.mpf(2 * sample) / 2**p - 1) / (4 * mpmath.pi)
            assert theta <= turns * 2**p + slack < theta + 1


def test_theta_beside_its_exact_cases_at_full_width():
    p = 384
    assert [paper_theta(s << (p - 1), p) for s in range(3)] == [2 ** (p - 2), 2 ** (p - 3), 0]
    assert paper_theta(2 ** (p - 1) + 1, p) == 2 ** (p - 3) - 1
    assert paper_theta(2 ** (p - 1) - 1, p) == 2 ** (p - 3)


@pytest.mark.parametrize("quarter", range(4))
def test_an_exactly_zero_gaussian_is_always_accepted(quarter):
    # X = 1/8 and u near 1 reject the Gaussian of size 2.04, but never x = 0. It gets u = 0 instead.
    p, q, m1, g, _ = paper_widths(2, 0, 8)
    side = quarter % 2
    pair = f"{2 ** (g - 3):0{g}b}{quarter << (g - 2):0{g}b}"
    uniforms = ("0" * m1 + "1" * m1) if side == 0 else ("1" * m1 + "0" * m1)
    x = (-1) ** (quarter // 2) * np.sqrt(2 * np.log(8))
    gammas = [1, 1]
    gammas[side] = (1 + x / np.sqrt(15)) ** 3
    sample = paper_sample(int(pair * q + uniforms * q, 2), p=p, q=q, alpha=2)
    assert sample == round(2**p * gammas[0] / sum(gammas))


def test_a_gaussian_above_2q_becomes_zero():
    # X_1 = 0 gives a radius of 6.8 at q = 2, so both Gaussians are zero and a = b.
    assert paper_sample(0, p=2, q=2, alpha=1) == 2


def test_a_table_holds_the_shake256_streams():
    table, shake = (key_stream(keygen(n=3, lam=4, prf=p, seed=1)) for p in ("table", "shake256"))
    assert table(9, 200) == shake(9, 200)


def test_a_stream_pickles_and_hides_its_key():
    key = keygen(n=3, lam=4, seed=1)
    stream = pickle.loads(pickle.dumps(key_stream(key)))
    assert stream(3, 70) == key_stream(key)(3, 70)
    assert repr(key.secret) not in repr(stream)


def test_threads_agree_with_one_thread():
    def state(seed):
        key = keygen(n=3, lam=8, construction=list(CONSTRUCTIONS)[seed % 2], seed=seed)
        return ideal_state(key.instance, key_stream(key), 0).tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(state, range(24))) == list(map(state, range(24)))


SMALL = Instance(n=2, m=1, lam=4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: key_stream(keygen(n=2, lam=4, prf="oracle")), "black box"),
        (lambda: key_stream(keygen(n=2, lam=4))(8, 1), "oracle input 8"),
        (lambda: ideal_state(SMALL, padded(b""), 2), "x = 2"),
        (lambda: ideal_state(Instance(n=64, lam=4), padded(b""), 0), "n = 64"),
        (lambda: ideal_state(SMALL, lambda v, count: b"ab", 0), "gave 2 bytes"),
        (lambda: ideal_amplitude(SMALL, padded(b""), 0, 4, bits=9), "z = 4"),
        (lambda: ideal_amplitude(SMALL, padded(b""), 0, 0, bits=0), "bits = 0"),
        (lambda: paper_sample(2**176, p=2, q=2, alpha=1), "tape is out of range"),
        (lambda: paper_sample(0, p=3, q=2, alpha=1), "p = 3"),
        (lambda: paper_theta(5, 2), "sample = 5"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_reference_loads_no_circuit_code():
    circuits = {"bloqs.engine", "qualtran"}
    check = f"import sys, prfs_qualtran.ideal; assert not {circuits} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
