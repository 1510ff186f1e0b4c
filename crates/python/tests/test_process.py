"""Living in someone else's process: its other threads, Ctrl-C, forks and its end."""

import os
import signal
import socket
from pathlib import Path

import pytest
from conftest import eventually, python, wait_for_hang_up


def test_ctrl_c_ends_a_lookup_and_hangs_up(silent):
    listener, addresses = silent
    with python(f"""
import time
try:
    abpir.Client({addresses}, connect_timeout=3600).get(["a"])
except KeyboardInterrupt:
    print("interrupted", flush=True)
    time.sleep(3600)
""") as program:
        try:
            with listener.accept()[0] as connection:
                program.send_signal(signal.SIGINT)
                wait_for_hang_up(connection)
            assert program.stdout.readline() == "interrupted\n"
        finally:
            program.kill()


def test_other_threads_run_during_a_lookup():
    with python("""
import socket, threading
listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
def hang_up():
    for listener in listeners:
        with listener.accept()[0] as connection:
            connection.recv(1)
threading.Thread(target=hang_up).start()
addresses = [f"127.0.0.1:{listener.getsockname()[1]}" for listener in listeners]
try:
    abpir.Client(addresses, connect_timeout=50).get(["a"])
except abpir.UnreachableError as error:
    print(error.reason)
""") as program:
        assert program.communicate(timeout=120)[0] == "Disconnected\n"


def test_ctrl_c_ends_pack_and_leaves_nothing():
    os.mkfifo("endless")
    with (
        python("abpir.pack_records('endless', out='store')") as program,
        Path("endless").open("w") as feed,
    ):
        feed.write("".join(f"key{n}\n" for n in range(100_000)))
        feed.flush()
        program.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in program.communicate(timeout=60)[0]
    assert [path.name for path in Path().iterdir()] == ["endless"]


def test_a_child_of_a_fork_connects_anew_and_leaves_its_parent_connected(serve, people):
    with python(f"""
import os, warnings
warnings.simplefilter("ignore", DeprecationWarning)
client = abpir.Client({serve(people)})
connected = client.connect()
if os.fork() == 0:
    try:
        connected.get(["a"])
    except abpir.UsageError as error:
        print("fork" in str(error), client.connect().get(["a"]), flush=True)
    print(connected.connect().get(["a"]), flush=True)
    connected.close()
    os._exit(0)
os.wait()
print(connected.get(["a"]))
""") as program:
        assert program.communicate(timeout=60)[0] == "True [None]\n[None]\n[None]\n"


# The fork lives on until its stdin ends.
FORK = "warnings.simplefilter('ignore')\nos.fork() or (os.read(0, 1), os._exit(0))"


@pytest.mark.parametrize("ending", ["", "os.kill(os.getpid(), 9)", FORK])
def test_a_server_ends_with_the_program_that_started_it(people, ending):
    start = "print(abpir.serve('people.store').address, flush=True)"
    with python(f"import os, warnings\n{start}\n{ending}") as program:
        host, port = program.stdout.readline().strip().split(":")
        program.wait(timeout=60)

        def refuses():
            with socket.socket() as probe:
                return probe.connect_ex((host, int(port))) != 0

        eventually(refuses)


def test_the_program_can_end_while_calls_are_under_way(serve, people):
    with python(f"""
import asyncio
async def main():
    client = await abpir.AsyncClient({serve(people)}).connect()
    lookups = [asyncio.create_task(client.get([str(n)])) for n in range(200)]
    await lookups[0]
asyncio.run(main())
""") as program:
        assert (program.communicate(timeout=60)[0], program.returncode) == ("", 0)


def test_generated_stubs_of_the_protocol_stay_importable():
    Path("abpir/v1").mkdir(parents=True)
    Path("abpir/v1/abpir_pb2.py").write_text("print('stubs')")
    with python("from abpir.v1 import abpir_pb2\nprint(abpir.Client.__name__)") as program:
        assert program.communicate(timeout=60)[0] == "stubs\nClient\n"
