"""Inner products."""

import asyncio
import itertools
import select

import numpy as np
import pytest

import abpir
from abpir import products

RANDOM = np.random.default_rng(1)
EVERY_PAIR = list(itertools.product(range(12), repeat=2))


@pytest.mark.parametrize(
    "vectors",
    [
        RANDOM.integers(-(2**29), 2**29, (12, 9)),
        RANDOM.normal(size=(12, 50)),
        RANDOM.normal(size=(12, 50)).astype(np.float32),
        RANDOM.normal(size=(12, 5)).astype(np.float16),
        RANDOM.normal(size=(50, 12)).T * 1e-160,
    ],
)
def test_the_products_are_numpys_to_the_bit(serve, vectors):
    client = abpir.Client(serve(products.pack(vectors, out="store")))
    found, expected = products.fetch(client, EVERY_PAIR, vectors=12), vectors @ vectors.T
    assert found.dtype == expected.dtype
    assert found.tobytes() == expected.tobytes()


@pytest.mark.parametrize("kind", [np.int8, np.uint64, np.bool_])
def test_narrow_integers_do_not_wrap_round(serve, kind):
    vectors = np.full((1, 300), 100).astype(kind)
    client = abpir.AsyncClient(serve(products.pack(vectors, out="store")))
    found = asyncio.run(products.fetch_async(client, np.array([[0, 0]]), vectors=1))
    assert found.tolist() == [300 * int(vectors[0, 0]) ** 2]


@pytest.mark.parametrize(
    ("vectors", "cause"),
    [
        ([1, 2], "shape"),
        (np.zeros((0, 3)), "shape"),
        (np.zeros((products.MOST_VECTORS + 1, 1)), "1 to 10000"),
        ([[1, 2], [3]], "one length"),
        ([["a"]], "integers or floats"),
        ([[1j]], "integers or floats"),
        ([[2**31, 2**31]], "int64"),
        ([[1.0], [np.nan]], "NaN"),
        ([[1e200]], "infinite"),
        (np.ma.array([[1, 2]], mask=[[0, 1]]), "masked"),
    ],
)
def test_vectors_that_have_no_products_are_refused(tmp_path, vectors, cause):
    with pytest.raises(abpir.UsageError, match=cause):
        products.pack(vectors, out="store")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "pairs", [[(0, 5)], [(0, 1), (-1, 2)], [(0.0, 1)], [(1, 2, 3)], (0, 1), ["01"], []]
)
def test_a_bad_pair_is_an_error_before_any_connection(silent, pairs):
    listener, addresses = silent
    with pytest.raises(abpir.UsageError, match="pair"):
        products.fetch(abpir.Client(addresses), pairs, vectors=5)
    assert select.select([listener], [], [], 0)[0] == []


def test_a_store_with_fewer_vectors_or_other_records_is_an_error(serve, people):
    for store in (products.pack([[1], [2]], out="store"), people):
        with pytest.raises(abpir.NotFoundError, match="check `vectors`"):
            products.fetch(abpir.Client(serve(store)), [(0, 1), (1, 2)], vectors=3)
