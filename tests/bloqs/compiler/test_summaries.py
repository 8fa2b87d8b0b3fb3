from bloqs.arithmetic import Lookup, Multiply
from bloqs.compiler import summaries


def test_the_cache_stays_within_its_bytes_and_the_counts_stay_right(monkeypatch):
    expected = [Multiply(bits).summary.tally for bits in range(2, 12)]
    monkeypatch.setattr(summaries, "_cache", cache := summaries._Generations())
    monkeypatch.setattr(summaries, "_MOST_BYTES", 100_000)
    assert [Multiply(bits).summary.tally for bits in range(2, 12)] == expected
    assert Multiply(2) not in cache.young | cache.old and Multiply(11) in cache.young
    assert Lookup(range(1024), 200).summary.tally.toffoli == 1022
    assert list(cache.young) == [Lookup(range(1024), 200)]
