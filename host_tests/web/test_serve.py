"""The page on a real socket, and the commands that start it."""

import re
import socket
import ssl
import subprocess
import sys
from contextlib import contextmanager
from datetime import datetime

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from host_tests.site.rig import Office
from host_tests.web.rig import PASSWORD
from tapgate_tools.cli import page
from tapgate_tools.web import made_up_site, server
from tapgate_tools.web.server import Address, serving
from tapgate_tools.web.state import State

ANY_PORT = "127.0.0.1:0"


def client(url, **options):
    return httpx.Client(base_url=url, trust_env=False, follow_redirects=True, timeout=60, **options)


@contextmanager
def running(*args, until):
    """Yields the URL at the end of the first line that has `until`."""
    command = [sys.executable, "-m", "tapgate_tools", *map(str, args), "--listen", ANY_PORT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield next(line for line in process.stdout if until in line).split()[-1]
        finally:
            process.terminate()
        assert "Traceback" not in process.stdout.read()
        assert process.wait() == 0


def test_the_printed_link_makes_the_first_account_once(tmp_path):
    office = Office(tmp_path)
    form = {"name": "Ada", "password": PASSWORD, "again": PASSWORD}
    with running("--site", office.folder, "serve", until="/first/") as link, client("") as browser:
        assert browser.post(link + "x", data=form).status_code == 404
        assert "differ" in browser.post(link, data=form | {"again": ""}).text
        assert browser.post(link, data=form).url.path == "/doors"
        assert browser.post(link, data=form | {"name": "Eve"}).status_code == 404
    assert office.json("account", "list") == [{"name": "Ada", "role": "admin", "tokens": 0}]


def test_the_demo_starts_with_nothing():
    with running("demo", "--web", until="http://") as url, client(url) as browser:
        doors = browser.post("/login", data={"name": "desk", "password": made_up_site.PASSWORD}).text
    assert doors.count("Tap at") == 3


def test_a_taken_default_port_gives_way_and_a_named_one_is_an_error(hall, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(server, "DEFAULT_PORT", port)
        with serving(State(hall.folder), Address(), print, pytest.fail) as url, client(url) as browser:
            assert re.fullmatch(rf"http://127.0.0.1:(?!{port})\d+", url)
            assert browser.get("/").url.path == "/login"
        assert "already in use" in hall.attempt("serve", "--listen", f"127.0.0.1:{port}")[2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--listen", "localhost"], "write HOST:PORT"),
        (["--listen", "127.0.0.1:99999"], "write HOST:PORT"),
        (["--key", __file__], "give both"),
        (["--certificate", __file__], "PEM files"),
        (["--certificate", "missing.pem"], "Cannot read missing.pem"),
    ],
)
def test_bad_options(hall, options, cause):
    status, _, errors = hall.attempt("serve", *options)
    assert (status, cause in errors) == (1, True), errors


@pytest.fixture
def certificate(tmp_path):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=localhost")
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, datetime(2020, 1, 1), datetime(2099, 1, 1)
    )
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), False)
    pem, path = serialization.Encoding.PEM, tmp_path / "hub.pem"
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    return path


def test_https_and_a_further_name(hall, certificate):
    address = Address("localhost:0", certificate, host_names=["Doors.example"])
    trust = ssl.create_default_context(cafile=certificate)
    with (
        serving(State(hall.folder), address, print, pytest.fail) as url,
        client(url, verify=trust) as browser,
    ):
        reply = browser.post("/login", data={"name": "desk", "password": PASSWORD})
        assert "Secure" in reply.history[0].headers["set-cookie"]
        assert browser.get("/login", headers={"Host": "doors.example"}).status_code == 200


def test_a_network_without_a_certificate_gets_a_warning(hall, certificate, monkeypatch):
    monkeypatch.setattr("ipaddress.IPv4Address.is_loopback", False)  # so that no test listens on a network
    for given, expected in (None, 1), (certificate, 0):
        warnings = []
        with serving(State(hall.folder), Address(ANY_PORT, given), print, warnings.append):
            assert sum("unencrypted" in line for line in warnings) == expected


def test_without_the_extra_the_hub_runs_alone(hall, monkeypatch):
    monkeypatch.setattr(page, "find_spec", lambda name: None)
    monkeypatch.setattr("tapgate_tools.hub.hub.Hub.run", lambda hub: print("the hub ran"))
    status, output, errors = hall.attempt("serve")
    assert (status, "the hub ran" in output, "serve extra" in errors) == (0, True, True)
    assert hall.attempt("serve", "--listen", ANY_PORT)[0] == 1
