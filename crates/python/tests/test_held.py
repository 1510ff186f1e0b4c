"""Using what the client holds."""

import asyncio
from fractions import Fraction
from pathlib import Path

import pytest
from conftest import FILES

import abpir


def test_sync_writes_what_is_missing_and_replaces_only_when_told(serve, files):
    servers = serve(files)
    client = abpir.Client(servers)
    assert [item.name for item in client.sync("mirror").written] == list(FILES)
    assert client.sync("mirror") == abpir.Synced(digest=files.digest, written=[], report=None)

    Path("mirror/a.txt").write_text("wrong")
    with pytest.raises(abpir.ExistsError, match="`overwrite`"):
        client.sync("mirror")
    synced = asyncio.run(abpir.AsyncClient(servers).sync("mirror", overwrite=True))
    assert ([item.name for item in synced.written], synced.report.held) == (["a.txt"], 1)
    assert {name: Path("mirror", name).read_bytes() for name in FILES} == FILES


def test_one_server_sends_only_as_much_as_the_client_lacks(serve, files):
    alone = serve(files, 1)
    with pytest.raises(abpir.UsageError, match="`single_server`"):
        abpir.Client(alone, digest=files.digest)
    Path("in/docs/b.bin").unlink()
    client = abpir.Client(alone, digest=files.digest, single_server=True)
    fetched = client.fetch(names=["docs/b.bin"], have="in")
    assert fetched == {"docs/b.bin": FILES["docs/b.bin"]}
    assert fetched.report.download_bytes == len(FILES["docs/b.bin"])
    assert client.estimate(ids=[1], have=Path("in")).report.held == 1


def test_plan():
    assert abpir.plan(servers=2, messages=5, held=2).rate == Fraction(4, 7)
    assert abpir.plan(servers=1, messages=5, held=2).rate == Fraction(1, 3)
