"""Options of the commands that take effect, or are refused, before any process starts."""

import shutil
from pathlib import Path

import pytest

import cellprice as library
from cellprice.errors import InputError
from cellprice.service.access import token_from_environment
from cellprice.service.tls import server_context
from certificates import self_signed
from deploy.engine import run

STORED = Path(__file__).parents[1] / "formats/2"


def test_the_version_is_printed(cellprice):
    assert cellprice("--version") == f"cellprice {library.__version__}\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("breakpoint paper --simulate --network", "exclude each other"),
        ("breakpoint paper --simulate --up-to=soon", "--up-to: "),
        ("sweep paper --simulate --vary=delay", "write KEY=A,B"),
        ("new --gains=gains.csv --cells=3 --out=city.toml", "--cells does not go with --gains"),
        ("agents absent.py", "absent.py: no such file"),
        ("compare stored/assp", "name from 2 to"),
        ("compare stored/assp stored/agents-admm", "compare takes pricing runs"),
        ("replay stored/assp --slots=stored", "nothing is overwritten"),
    ],
)
def test_a_bad_option_is_named(cellprice, tmp_path, monkeypatch, words, cause):
    for name in ("assp", "agents-admm"):
        shutil.copytree(STORED / name, tmp_path / "stored" / name)
    monkeypatch.chdir(tmp_path)
    assert cause in cellprice(*words.split(), status=2)


def test_the_faults_of_agents_reach_their_plan(cellprice, monkeypatch):
    plans = []
    monkeypatch.setattr("cellprice.cli.agents.launch", lambda plan, *_: plans.append(plan))
    cellprice("agents", "field", "--latency=20ms", "--fault=kill agent=n2,n3 at=5s duration=2s")
    kill, latency = plans[0].faults
    assert (kill.type, list(kill.cells), kill.at, kill.duration) == ("kill", ["n2", "n3"], 5, 2)
    assert (latency.type, latency.latency) == ("latency", 0.02)


def test_a_token_is_read_from_a_file_as_an_editor_saves_it(saved, monkeypatch):
    monkeypatch.delenv("CELLPRICE_TOKEN", raising=False)
    path = saved("sesame\r\n", "utf-8-sig")
    monkeypatch.setenv("CELLPRICE_TOKEN_FILE", str(path))
    assert token_from_environment() == "sesame"
    saved("two\nlines")
    with pytest.raises(InputError, match="one line of printable ASCII"):
        token_from_environment()
    path.unlink()
    with pytest.raises(InputError, match="CELLPRICE_TOKEN_FILE: cannot read"):
        token_from_environment()


def test_an_encrypted_key_is_refused_and_no_passphrase_is_asked_for(tmp_path, monkeypatch):
    variables, locked = self_signed(tmp_path, "127.0.0.1"), tmp_path / "locked.key"
    plain = variables["CELLPRICE_TLS_KEY"]
    run("openssl", "pkey", "-in", plain, "-aes128", "-passout", "pass:sesame", "-out", locked)
    for name, value in (variables | {"CELLPRICE_TLS_KEY": str(locked)}).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=r"locked\.key is encrypted"):
        server_context()
