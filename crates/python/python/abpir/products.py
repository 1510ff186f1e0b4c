"""Inner products of chosen pairs of vectors, without telling any server which pairs.

As in the scheme of Mousavi, Maddah-Ali and Mirmohseni, the products are the messages of an ordinary
retrieval. Here each is a record, under the key `i-j` with i <= j. This module needs NumPy.
"""

from __future__ import annotations

import operator
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TextIO, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import PathLike, whole
from ._client import AsyncClient, Client
from ._errors import NotFoundError, UsageError
from ._pack import Packed, pack_records
from ._results import Lookup

__all__ = ["MOST_VECTORS", "fetch", "fetch_async", "pack"]

MOST_VECTORS = 10_000
"""So many vectors have 50 million products."""

_Pairs: TypeAlias = Iterable[Iterable[int]]

# The column of the products is named after their type.
_TYPES = ("int64", "float16", "float32", "float64")


def pack(vectors: ArrayLike, *, out: PathLike) -> Packed:
    """Pack the entries of `vectors @ vectors.T` into the store `out`. Each row is one vector.

    Floats keep their type. Integers and booleans are multiplied as int64, so none wraps round.
    """
    products = _products(_matrix(vectors))
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "products.csv")
        with table.open("w", encoding="ascii") as file:
            _write(products, file)
        return pack_records(table, key="pair", header_line=1, delimiter=",", out=out)


def fetch(client: Client, pairs: _Pairs, *, vectors: int) -> NDArray[Any]:
    """Give the product of each pair of row numbers, which count from 0.

    `vectors` is the number of vectors that were packed. The servers are not asked for it: one that
    lied could tell by the error which rows are wanted. They learn how many distinct pairs there
    are, (i, j) and (j, i) being one.
    """
    return _values(client.get(_keys(pairs, vectors)))


async def fetch_async(client: AsyncClient, pairs: _Pairs, *, vectors: int) -> NDArray[Any]:
    """See `fetch`."""
    return _values(await client.get(_keys(pairs, vectors)))


def _matrix(vectors: ArrayLike) -> NDArray[Any]:
    if np.ma.is_masked(vectors):
        raise _refusal("`vectors` has masked entries; fill them first")
    try:
        matrix = np.asarray(vectors)
    except ValueError:
        raise _refusal("the vectors must all have one length") from None
    if matrix.ndim != 2 or not 1 <= len(matrix) <= MOST_VECTORS:
        raise _refusal(
            f"`vectors` must have one row for each of 1 to {MOST_VECTORS} vectors, "
            f"and has the shape {matrix.shape}"
        )
    if matrix.dtype.kind not in "biu" and matrix.dtype.name not in _TYPES:
        raise _refusal(f"`vectors` must hold integers or floats, and holds {matrix.dtype.name}")
    return matrix


def _products(matrix: NDArray[Any]) -> NDArray[Any]:
    if matrix.dtype.kind != "f":
        # No product exceeds the largest square of a length. Python's integers give that exactly.
        largest = max(sum(entry * entry for entry in row.tolist()) for row in matrix)
        if largest > np.iinfo(np.int64).max:
            raise _refusal("a product does not fit in int64; scale the vectors, or give floats")
        matrix = matrix.astype(np.int64)
    with np.errstate(all="ignore"):
        products: NDArray[Any] = matrix @ matrix.T
    if not np.isfinite(products).all():
        raise _refusal("a product is NaN or infinite; clean the vectors, or give wider floats")
    return products


def _write(products: NDArray[Any], file: TextIO) -> None:
    """Python writes a float with as many digits as it takes to read back the same bits."""
    file.write(f"pair,{products.dtype.name}\n")
    for i, row in enumerate(products):
        file.writelines(f"{i}-{j},{value!r}\n" for j, value in enumerate(row[i:].tolist(), i))


def _keys(pairs: _Pairs, vectors: int) -> list[str]:
    count = whole("vectors", vectors, 1, MOST_VECTORS)
    keys = [_key(position, pair, count) for position, pair in enumerate(pairs)]
    if not keys:
        raise _refusal("no pair was given")
    return keys


def _key(position: int, pair: Iterable[int], count: int) -> str:
    try:
        low, high = sorted(operator.index(row) for row in pair)
    except (TypeError, ValueError):
        raise _refusal(f"`pairs[{position}]` is not two integers, as in [(0, 1)]") from None
    if low < 0 or high >= count:
        raise _refusal(f"`pairs[{position}]` is out of range: rows count from 0 to {count - 1}")
    return f"{low}-{high}"


def _values(lookup: Lookup) -> NDArray[Any]:
    records = [record for record in lookup if record is not None]
    if len(records) < len(lookup):
        raise NotFoundError(
            "the store lacks a pair; check `vectors`, and that `products.pack` made the store",
            "NoSuchFile",
        )
    for name in _TYPES:
        if list(records[0]) == ["pair", name]:
            number = int if name == "int64" else float
            return np.array([number(record[name]) for record in records], dtype=name)
    raise UsageError("the store was not made by `products.pack`", "WrongKindOfStore")


def _refusal(text: str) -> UsageError:
    return UsageError(text, "BadRequest")
