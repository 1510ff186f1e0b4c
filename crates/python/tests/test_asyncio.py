"""The client for asyncio."""

import asyncio
import inspect

import pytest
from conftest import FILES, PEOPLE, wait_for_hang_up

import abpir


def test_it_has_every_method_of_the_blocking_client():
    for name, method in vars(abpir.Client).items():
        if not name.startswith("_"):
            twin = getattr(abpir.AsyncClient, name)
            assert inspect.iscoroutinefunction(twin)
            assert inspect.signature(twin) == inspect.signature(method)


def test_many_lookups_at_once(serve, people):
    async def look_up():
        async with await abpir.AsyncClient(serve(people)).connect() as client:
            assert (await client.estimate_get(["a"])).demand == 1
            return await asyncio.gather(*(client.get([p["email"]]) for p in PEOPLE[:100]))

    assert asyncio.run(look_up()) == [[person] for person in PEOPLE[:100]]


def test_files_and_errors(serve, files):
    client = abpir.AsyncClient(serve(files))
    assert [item.name for item in asyncio.run(client.list())] == list(FILES)
    assert asyncio.run(client.fetch(ids=[1, 2, 3])) == FILES
    assert (
        asyncio.run(client.save("out", ids=[1])).items
        == asyncio.run(client.estimate(ids=[1])).items
    )
    assert asyncio.run(client.info())[0].stores[0].digest == files.digest
    with pytest.raises(abpir.NotFoundError):
        asyncio.run(client.fetch(ids=[4]))


def test_cancelling_a_task_hangs_up(silent):
    listener, addresses = silent

    async def cancel():
        task = asyncio.create_task(abpir.AsyncClient(addresses, connect_timeout=3600).get(["a"]))
        connection, _ = await asyncio.to_thread(listener.accept)
        with connection:
            task.cancel()
            await asyncio.to_thread(wait_for_hang_up, connection)
        assert task.cancelled()

    asyncio.run(cancel())
