"""Packing, serving and planning."""

import re
from fractions import Fraction
from pathlib import Path

import pytest
from conftest import command, python

import abpir


def test_a_store_is_the_one_that_the_command_packs(people):
    packed = command("abpir pack --records people.csv --key email --ignore-case --out other")
    assert f"digest {people.digest}\n" in packed.stdout
    assert "3,000 packed" in people.account
    assert command("abpir-client --version").stdout == f"abpir-client {abpir.__version__}\n"
    assert command("abpir-server --store none").returncode == 2


def test_names_that_look_like_flags_stay_names(serve):
    Path("-").write_text("--a,v\n--help,1\n")
    store = abpir.pack_records(["-"], key="--a", out="--out")
    assert abpir.Client(serve(store)).get(["--help"]) == [{"--a": "--help", "v": "1"}]


def test_code_in_the_current_folder_is_not_run():
    for name in ["abpir", "signal", "json"]:
        Path(f"{name}.py").write_text("raise SystemExit(7)")
    Path("list").write_text("a\n")
    assert abpir.pack_records("list", out="store").path.exists()


def test_errors_and_warnings_name_options(files):
    Path("twice.csv").write_text("k,v\n--duplicates,1\n--duplicates,2\n")
    with pytest.raises(
        abpir.UsageError, match=r'^line 3: the key "--duplicates".*`duplicates` all'
    ):
        abpir.pack_records("twice.csv", key="k", out="store")
    with pytest.raises(abpir.UsageError, match="`bucket_size`") as error:
        abpir.pack_records("twice.csv", key="k", out="store", bucket_size="big")
    assert "--help" not in str(error.value)
    with pytest.warns(abpir.PackWarning, match="`exclude` none matched nothing"):
        abpir.pack_files("in", out="store", exclude=["none"])


def test_a_server_that_cannot_start_says_why(serve, people):
    with pytest.raises(abpir.UsageError, match="none"):
        abpir.serve("none")
    with pytest.raises(abpir.LocalError):
        abpir.serve(people, listen=serve(people, 1)[0])
    Path("short").write_bytes(people.path.read_bytes()[:-1])
    with pytest.raises(abpir.VerificationError):
        abpir.serve("short")


def test_replicas_reload_and_take_nothing_from_the_environment(people, monkeypatch):
    monkeypatch.setenv("ABPIR_REPLICA_ID", "same")
    with abpir.serve(people, client_timeout=30.5) as a, abpir.serve(people) as b:
        Path("list").write_text("new\n")
        abpir.pack_records("list", out=people.path)
        a.reload()
        b.reload()
        people.path.unlink()
        with pytest.raises(abpir.UsageError, match="the old store stays"):
            a.reload()
        assert abpir.Client([a.address, b.address]).get(["new"]) == [{"key": "new"}]
    with pytest.raises(abpir.LocalError, match="stopped"):
        a.reload()
    a.stop()


def test_plan_is_exact():
    assert abpir.plan(servers=2, messages=5, demand=2).rate == Fraction(82, 135)
    sized = abpir.plan(servers=3, messages=1000, message_size="64KiB", scheme="compact")
    assert (sized.rate, sized.download_bytes) == (Fraction(2, 3), 3 * 32768)
    with pytest.raises(abpir.UsageError, match="`messages"):
        abpir.plan(servers=2, messages=-1)
    with pytest.raises(abpir.UsageError, match="`addition_only`"):
        abpir.plan(servers=2, messages=4, demand=2, scheme="mds", addition_only=True)


def test_the_examples_of_the_manual_run():
    page = (Path(__file__).parents[3] / "docs/python.md").read_text(encoding="utf-8")
    examples = re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    shown = re.findall(r"^```text\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert examples
    with python("\n".join(examples)) as program:
        assert program.communicate(timeout=60)[0] == "".join(shown)
