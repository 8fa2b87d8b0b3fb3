import json
import pickle

import numpy as np
import pytest

from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.instance import Instance


def test_defaults_and_names():
    instance = Instance(n=3, lam=16)
    assert json.dumps(instance.as_dict()) == (
        '{"n": 3, "m": 0, "lambda": 16, "construction": "paper", "prf": "chacha20"}'
    )
    assert str(instance) == "paper with chacha20, n = 3, m = 0, λ = 16"


def test_it_is_a_value():
    instance = Instance(n=np.int8(3), m=np.uint64(2), lam=np.int64(16), prf=np.str_("table"))
    assert [type(value) for value in instance.as_dict().values()] == [int, int, int, str, str]
    copy = pickle.loads(pickle.dumps(instance))
    assert len({instance, copy, Instance(n=3, m=2, lam=16, prf="table")}) == 1
    with pytest.raises(AttributeError):
        instance.n = 4
    with pytest.raises(TypeError):
        Instance(3, 2, 16)


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_limits(construction):
    largest = CONSTRUCTIONS[construction].limits._asdict()
    assert CONSTRUCTIONS[construction].limits == (
        (128, 128, 256) if construction == "paper" else (512, 4096, 512)
    )
    assert Instance(construction=construction, **largest).m == largest["m"]
    for field, most in largest.items():
        with pytest.raises(ValueError, match=f"= {most + 1} is too large.* to {most}"):
            Instance(construction=construction, **largest | {field: most + 1})


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"n": 0}, ValueError, "n = 0 is too small: use 1 to 128"),
        ({"m": -1}, ValueError, "m = -1 is too small: use 0 to 128"),
        ({"lam": 0}, ValueError, "lambda = 0"),
        ({"m": 200}, ValueError, "polar, which goes up to 4096"),
        ({"n": 2**99_999}, ValueError, "100000 bits"),
        ({"n": True}, TypeError, "n must be an integer, not True"),
        ({"lam": 8.0}, TypeError, "lambda must be an integer, not 8.0"),
        ({"construction": "polr"}, ValueError, "'polr': use paper, polar, rejection, kac, random"),
        ({"prf": "aes"}, ValueError, "'aes': use chacha20, .*, table or oracle"),
        ({"prf": None}, TypeError, "prf must be a name"),
        ({"prf": "table", "m": 13}, ValueError, r"2\^17 entries"),
    ],
)
def test_bad_parameters(change, error, message):
    with pytest.raises(error, match=message):
        Instance(**{"n": 3, "lam": 8} | change)


def test_the_largest_table():
    assert Instance(n=3, m=12, lam=8, prf="table").m == 12


def test_inputs_and_outputs():
    instance = Instance(n=3, m=2, lam=8)
    assert type(instance.checked_input(np.int32(3))) is int
    assert (instance.checked_input(3), instance.checked_output(7)) == (3, 7)
    for x in (4, -1):
        with pytest.raises(ValueError, match=f"x = {x} is out of range for m = 2: use 0 to 3"):
            instance.checked_input(x)
    with pytest.raises(ValueError, match="z = 8 is out of range for n = 3: use 0 to 7"):
        instance.checked_output(8)
    with pytest.raises(ValueError, match="use 0, or a larger m"):
        Instance(n=3, lam=8).checked_input(1)
    with pytest.raises(TypeError, match="integer"):
        instance.checked_input(1.0)


@pytest.mark.parametrize("bits", [4096, 100_000])
def test_a_huge_input_gets_a_short_error(bits):
    instance = Instance(n=3, m=4096, lam=8, construction="polar")
    assert instance.checked_input(2**4096 - 1) == 2**4096 - 1
    with pytest.raises(ValueError, match=rf"\A.{{,30}} {bits + 1} bits.{{,50}} 2\^4096 - 1\Z"):
        instance.checked_input(2**bits)
