import re
import signal
import subprocess
import sys
import threading
from urllib.parse import urlsplit

import httpx
import pytest

import crtplan
from crtplan.plugin import Figure
from crtplan.web.guards import LARGEST_REQUEST
from crtplan.web.server import Server
from crtplan_parallel.method import Parallel
from support import PARALLEL_TOML

TEMPLATE = PARALLEL_TOML + '[report]\ntemplate = "{}"\n'


def test_it_listens_on_loopback_alone(server):
    assert server.socket.getsockname()[0] == "127.0.0.1"


def test_each_server_has_a_long_token_of_its_own(server, serve):
    tokens = {urlsplit(each.address).path.strip("/") for each in (server, serve())}
    assert len(tokens) == 2
    assert min(map(len, tokens)) >= 32


@pytest.mark.parametrize(("verb", "route"), [("GET", ""), ("GET", "main.js"), ("POST", "api/start")])
def test_every_request_needs_the_token(client, server, verb, route):
    root, token, _ = server.address.rsplit("/", 2)
    assert client.request(verb, server.address + route).status_code == 200
    for wrong in ("", f"{token[:-1]}/", f"{token}x/", "é/"):
        assert client.request(verb, f"{root}/{wrong}{route}").status_code == 403


def test_the_host_must_be_this_one(client, server):
    port = urlsplit(server.address).port
    hosts = {f"localhost:{port}": 200, f"elsewhere.invalid:{port}": 403, "127.0.0.1": 403}
    assert {host: client.get(server.address, headers={"Host": host}).status_code for host in hosts} == hosts


def test_the_origin_must_be_this_one(client, server):
    own = f"http://{urlsplit(server.address).netloc}"
    origins = {own: 200, "http://elsewhere.invalid": 403, "http://127.0.0.1": 403, "null": 403, own + "0": 403}
    asked = {each: client.post(f"{server.address}api/start", headers={"Origin": each}) for each in origins}
    assert {origin: response.status_code for origin, response in asked.items()} == origins


@pytest.mark.parametrize("route", ["", "main.js", "nothing", "api/start", "../"])
def test_every_response_has_a_strict_policy(client, server, route):
    headers = client.get(server.address + route).headers
    policy = dict(each.strip().split(" ", 1) for each in headers["Content-Security-Policy"].split(";"))
    assert policy["default-src"] == policy["frame-ancestors"] == policy["base-uri"] == "'none'"
    assert set(policy.values()) == {"'none'", "'self'", "'script'"}
    assert (headers["Referrer-Policy"], headers["X-Content-Type-Options"]) == ("no-referrer", "nosniff")


def test_a_request_has_a_limit_and_must_state_its_size(client, server, ask):
    assert ask("edit", text=PARALLEL_TOML + "#" * 100_000).status_code == 200
    assert ask("edit", text=PARALLEL_TOML + "#" * LARGEST_REQUEST).status_code == 413
    assert client.post(f"{server.address}api/start", content=iter([b"{}"])).status_code == 411


@pytest.mark.parametrize("name", ["..%2Froutes.py", "%2E%2E", "routes.py"])
def test_only_the_pages_own_files_are_served(client, server, name):
    assert client.get(server.address + name).status_code == 404


def test_a_malformed_request_is_refused_in_words(client, server, ask):
    assert "malformed" in ask("edit", text=3).json()["error"]["message"]
    assert client.post(f"{server.address}api/edit", content=b"{").status_code == 400
    assert "no such format" in ask("download", text=PARALLEL_TOML, stem="a", suffix="/../a.md").text


def test_a_spec_from_the_page_reads_only_the_template_that_the_opened_spec_named(folder, serve, ask):
    (folder / "house.md.j2").write_text("The house style.")
    (folder / "private.txt").write_text("Private words.")
    (folder / "trial.toml").write_text(TEMPLATE.format("house.md.j2"))
    opened, other = serve(folder / "trial.toml"), TEMPLATE.format("private.txt")
    assert "The house style." in ask("answer/quick", opened, text=TEMPLATE.format("house.md.j2")).text
    version = ask("read", opened).json()["version"]
    for route in ("edit", "answer/quick", "answer/whole", "download", "save"):
        for served in (opened, serve()) if route != "save" else (opened,):
            said = ask(route, served, text=other, stem="a", suffix=".txt", version=version).text
            assert "only a template that the opened spec named" in said
            assert "Private words" not in said


@pytest.mark.parametrize(
    "table",
    ['[[scenarios]]\nname = "a"\nset = { "report.template" = "p.txt" }', '[sensitivity]\nreport.template = ["p.txt"]'],
)
def test_nor_can_a_variant_name_a_template(folder, ask, table):
    (folder / "p.txt").write_text("Private words.")
    assert "cannot be varied" in ask("answer/whole", text=PARALLEL_TOML + table).json()["error"]["message"]


def test_work_stops_when_nobody_waits_for_it(client, serve, ask):
    began, ended = threading.Event(), threading.Event()

    class Endless(Parallel):
        def figures(self, trial):
            try:
                while self.spec.trial.title:
                    began.set()
                    ended.wait(0.01)
                    yield Figure("again", "", "", "", "")
            finally:
                if self.spec.trial.title:
                    ended.set()

    served = serve(registry=crtplan.Registry().add(Endless))
    question = {"text": PARALLEL_TOML + '[trial]\ntitle = "Endless"'}
    assert ask("answer/quick", served, text=PARALLEL_TOML).status_code == 200
    with pytest.raises(httpx.ReadTimeout):
        client.post(f"{served.address}api/answer/quick", json=question, timeout=httpx.Timeout(30, read=0.3))
    assert began.wait(30)
    assert ended.wait(30)


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_the_command_prints_its_address_on_one_line_and_stops_quietly(client, folder):
    command = [sys.executable, "-m", "crtplan", "serve", "new.toml", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]+/\n", address)
            assert client.post(f"{address.strip()}api/start").json()["file"] == "new.toml"
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, out) == (0, "")
    assert err == "There is no new.toml yet; Save will make it.\nPress Ctrl-C to stop.\n"


def test_the_command_opens_the_page_unless_told_not_to(crtplan_command, monkeypatch):
    opened, was_opened = [], threading.Event()
    monkeypatch.setattr("webbrowser.open", lambda address: (opened.append(address), was_opened.set()))
    monkeypatch.setattr(Server, "run", lambda server: server.socket.close())
    crtplan_command("serve", "--no-browser")
    address = crtplan_command("serve").out.strip()
    assert was_opened.wait(30)
    assert opened == [address]


def test_the_command_says_what_is_wrong(crtplan_command, server, folder, monkeypatch):
    (folder / "bad.json").write_text("{")
    assert "choose another" in crtplan_command("serve", "--port", urlsplit(server.address).port).err
    assert "not valid JSON" in crtplan_command("serve", "bad.json").err
    assert "this is a folder" in crtplan_command("serve", ".").err
    assert "its folder does not exist" in crtplan_command("serve", "nowhere/trial.toml").err
    monkeypatch.delitem(sys.modules, "crtplan.web.server")
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    ran = crtplan_command("serve")
    assert ran.status == 2
    assert 'pip install "crtplan[web]"' in ran.err
