"""Fetch files privately with the `compact` scheme, as docs/protocol.md describes it.

From the repository's root:

    pip install -r examples/python/requirements.txt
    python -m grpc_tools.protoc -I proto abpir/v1/abpir.proto \
        --python_out examples/python --grpc_python_out examples/python
    python examples/python/fetch.py --servers 127.0.0.1:50051,127.0.0.1:50052 3 7

It holds the answers in memory, and neither resumes nor adapts to a server's limits.
"""

import argparse
import secrets
import struct
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import grpc
from blake3 import blake3

from abpir.v1 import abpir_pb2 as pb
from abpir.v1.abpir_pb2_grpc import PirStub

CHUNK = 1 << 20
MAX_ROUNDS = 256
TIMEOUT = 600
HEADER = struct.Struct("<8sIIQQQQQ32s32s")
ENTRY = struct.Struct("<IQQH")


class FetchError(Exception):
    """The request is wrong, or a server is."""


class File(NamedTuple):
    name: str
    messages: range
    offset: int
    size: int


class Store(NamedTuple):
    digest: bytes
    message_size: int
    hashes: list[bytes]
    files: list[File]


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise FetchError(problem)


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def open_store(servers: list[PirStub]) -> Store:
    """Agree on a store, and read its catalog."""
    infos = [server.GetInfo(pb.GetInfoRequest(), timeout=TIMEOUT) for server in servers]
    require(len({i.replica_id for i in infos}) == len(infos), "two addresses are one server")
    shared = [h for h in infos[0].store_headers if all(h in i.store_headers for i in infos)]
    require(bool(shared), "the servers hold different stores")
    magic, version, kind, k, m, count, _, _, catalog_hash, _ = HEADER.unpack(shared[0])
    require((magic, version, kind) == (b"ABPIR\r\n\x1a", 1, 1), "not a version 1 store of files")

    digest = blake3(shared[0]).digest()
    chunks = servers[0].GetCatalog(pb.GetCatalogRequest(digest=digest), timeout=TIMEOUT)
    catalog = b"".join(chunk.data for chunk in chunks)
    require(blake3(catalog).digest() == catalog_hash, "the catalog fails verification")
    files, at = [], 32 * k
    for _ in range(count):
        first, offset, size, length = ENTRY.unpack_from(catalog, at)
        at += ENTRY.size + length
        name = catalog[at - length : at].decode()
        messages = range(first, first + ceil_div(offset + size, m))
        safe = "\0" not in name and not {"", ".", ".."} & set(name.split("/"))
        require(safe and messages.stop <= k, "the catalog is malformed")
        files.append(File(name, messages, offset, size))
    return Store(digest, m, [catalog[32 * i : 32 * i + 32] for i in range(k)], files)


def choose_messages(store: Store, files: list[File]) -> list[int]:
    """The messages of `files`, topped up so that their number tells only how many files."""
    k, wanted = len(store.hashes), {i for file in files for i in file.messages}
    demand = min(k, len(files) * max(1, *(len(file.messages) for file in store.files)))
    others = [i for i in range(k) if i not in wanted]
    return [*wanted, *others[: demand - len(wanted)]]


class Query:
    """One round for each message of `wanted`, on `n` servers."""

    def __init__(self, store: Store, n: int, wanted: list[int]) -> None:
        self.store, self.n, self.wanted = store, n, wanted
        self.block_size = CHUNK // len(wanted)
        self.digits = [secrets.randbelow(n) for _ in range(len(store.hashes) * len(wanted))]

    def chunks(self, server: int) -> list[pb.QueryChunk]:
        """What the server at this position gets."""
        rounds, digits = len(self.wanted), self.digits.copy()
        for r, w in enumerate(self.wanted):
            digits[w * rounds + r] = (digits[w * rounds + r] + server) % self.n
        width = (self.n - 1).bit_length()
        bits = "".join(f"{digit:0{width}b}" for digit in reversed(digits))
        secret = int(bits, 2).to_bytes(ceil_div(len(bits), 8), "little")
        shape = pb.Compact(subpackets=self.n - 1, rounds=rounds)
        header = pb.QueryHeader(digest=self.store.digest, block_size=self.block_size, compact=shape)
        parts = (secret[at : at + CHUNK] for at in range(0, len(secret), CHUNK))
        return [pb.QueryChunk(header=header), *(pb.QueryChunk(data=part) for part in parts)]

    def decode(self, answers: list[bytes]) -> Iterator[tuple[int, bytes]]:
        """Each wanted message, verified."""
        m, subpackets, rounds = self.store.message_size, self.n - 1, len(self.wanted)
        stripe, expected = subpackets * self.block_size, rounds * ceil_div(m, subpackets)
        require(all(len(a) == expected for a in answers), "an answer has the wrong length")
        for r, w in enumerate(self.wanted):
            # The answers in order of the digit that their server got for w.
            by_digit = [answers[(d - self.digits[w * rounds + r]) % self.n] for d in range(self.n)]
            message = bytearray()
            for s, start in enumerate(range(0, m, stripe)):
                block = ceil_div(min(stripe, m - start), subpackets)
                at = s * rounds * self.block_size + r * block
                mask, *rows = (int.from_bytes(a[at : at + block], "little") for a in by_digit)
                for row in rows:
                    message += (row ^ mask).to_bytes(block, "little")
            whole = blake3(message[:m]).digest() == self.store.hashes[w] and not any(message[m:])
            require(whole, "an answer fails verification")
            yield w, bytes(message[:m])


def ask(server: PirStub, chunks: list[pb.QueryChunk]) -> bytes:
    return b"".join(chunk.data for chunk in server.Answer(iter(chunks), timeout=TIMEOUT))


def fetch(addresses: list[str], ids: set[int], tls: grpc.ChannelCredentials) -> dict[str, bytes]:
    """The files with these ids, by name."""
    n = len(addresses)
    require(2 <= n <= 255, "it takes 2 to 255 servers")
    with ThreadPoolExecutor(n) as pool, ExitStack() as channels:
        servers = [PirStub(channels.enter_context(grpc.secure_channel(a, tls))) for a in addresses]
        store = open_store(servers)
        require(all(1 <= i <= len(store.files) for i in ids), f"ids are 1 to {len(store.files)}")
        files = [store.files[i - 1] for i in sorted(ids)]
        wanted = choose_messages(store, files)
        starts = range(0, len(wanted), MAX_ROUNDS)
        queries = [Query(store, n, wanted[at : at + MAX_ROUNDS]) for at in starts]
        sent = [[query.chunks(server) for server in range(n)] for query in queries]
        answers = [list(pool.map(ask, servers, chunks)) for chunks in sent]

    # Only now, with the connections closed, may anything depend on which files were wanted. The
    # top-up is verified too, or a server could damage one message and watch who fails.
    messages: dict[int, bytes] = {}
    for query, answer in zip(queries, answers, strict=True):
        messages.update(query.decode(answer))
    return {
        file.name: b"".join(messages[i] for i in file.messages)[file.offset :][: file.size]
        for file in files
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Fetch files privately from abpir servers.")
    parser.add_argument("ids", type=int, nargs="+", help="ids, as `abpir-client list` shows them")
    parser.add_argument("--servers", required=True, help="host:port of each, joined by commas")
    parser.add_argument("--ca", type=Path, help="use TLS, and trust this PEM file")
    parser.add_argument("--out", type=Path, default=Path(), help="the folder to write to")
    args = parser.parse_args()
    try:
        # Local credentials are plaintext, and gRPC refuses them off loopback.
        tls = grpc.local_channel_credentials()
        if args.ca:
            tls = grpc.ssl_channel_credentials(args.ca.read_bytes())
        for name, content in fetch(args.servers.split(","), set(args.ids), tls).items():
            path = args.out / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
            print(f"{name!r}: {len(content)} verified bytes")
    except (FetchError, OSError, grpc.RpcError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
