import re
import socket

import pytest

from tests.dashboard.sweep_files import sweep_file
from tspbench.dashboard.app import create_app
from tspbench.store.database import Database
from tspbench.store.sweeps import get_sweep, list_sweeps

OWN_PAGE = {"Origin": "http://localhost", "Sec-Fetch-Site": "same-origin"}
BROWSER = {"Accept": "text/html"}


@pytest.fixture
def remote(database):
    return create_app(database.directory, loopback=False).test_client()


def every_route(client):
    values = {"name": "small", "action": "cancel", "table": "runs", "suffix": "csv", "graph_id": "1"}
    for rule in client.application.url_map.iter_rules():
        path = re.sub(r"<(?:[^>]*:)?(\w+)>", lambda part: values.get(part[1], "x"), rule.rule)
        if not path.startswith(("/static/", "/sign-", "/healthz")):
            yield from ((method, path) for method in rule.methods - {"HEAD", "OPTIONS"})


def test_on_loopback_anyone_reads_but_every_change_needs_the_token(visitor, owner, database):
    owner.post("/api/sweeps", data=sweep_file())
    changes = [(method, path) for method, path in every_route(visitor) if method != "GET"]
    assert len(changes) >= 4
    for method, path in changes:
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer é"}):
            assert visitor.open(path, method=method, headers=headers).status_code == 401
    assert visitor.get("/api/sweeps/small").json["state"] == get_sweep(database, "small").state == "waiting"


def test_beyond_loopback_every_route_needs_the_token(remote, owner, token):
    owner.post("/api/sweeps", data=sweep_file())
    for method, path in every_route(remote):
        response = remote.open(path, method=method)
        assert (path, response.status_code, list(response.json)) == (path, 401, ["error"])
    assert remote.get("/api/sweeps", headers={"Authorization": f"Bearer {token}"}).status_code == 200


@pytest.mark.parametrize(
    "sign",
    [
        {"headers": {"X-Forwarded-For": "192.0.2.7"}},
        {"headers": {"Forwarded": "for=192.0.2.7"}},
        {"headers": {"Host": "listed.invalid"}},
        {"headers": {"Host": f"{socket.gethostname().partition('.')[0]}.local"}},
        {"environ_overrides": {"SERVER_PROTOCOL": "HTTP/1.0"}},
    ],
)
def test_through_a_proxy_even_a_loopback_dashboard_needs_the_token(visitor, owner, monkeypatch, sign):
    monkeypatch.setenv("TSPBENCH_ALLOWED_HOSTS", "listed.invalid")
    assert [client.get("/api/sweeps", **sign).status_code for client in (visitor, owner)] == [401, 200]
    assert visitor.get("/api/sweeps").status_code == 200
    monkeypatch.setenv("TSPBENCH_REQUIRE_TOKEN", "1")
    assert visitor.get("/api/sweeps").status_code == 401


def test_a_health_check_needs_neither_the_token_nor_a_known_name(remote):
    assert remote.get("/healthz", headers={"Host": "head:8000"}).json == {"ok": True}


def test_the_token_in_an_address_becomes_a_cookie_and_leaves_the_address(remote, token):
    response = remote.get(f"/sweeps/a%20%3F%23%25?size=5&token={token}&size=6")
    assert response.location == "/sweeps/a%20%3F%23%25?size=5&size=6"
    cookie = response.headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=Lax" in cookie
    assert token not in cookie
    assert remote.get("/api/sweeps").status_code == 200
    remote.post("/sign-out", headers=OWN_PAGE)
    assert remote.get("/api/sweeps").status_code == 401


def test_a_browser_without_the_token_is_offered_the_form_and_then_goes_on(remote, token):
    assert 'name="next" value="/workers"' in remote.get("/workers?token=old", headers=BROWSER).text
    assert remote.post("/sign-in", data={"token": "wrong"}).status_code == 401
    assert remote.get("/workers").status_code == 401
    assert remote.post("/sign-in", data={"token": f" {token}\n", "next": "/workers"}).location == "/workers"
    assert remote.get("/workers").status_code == 200


@pytest.mark.parametrize("place", ["//x.invalid", "http://x.invalid", "/\\x.invalid", "/\t/x.invalid", ""])
def test_signing_in_never_leads_to_another_site(remote, token, place):
    assert remote.post("/sign-in", data={"token": token, "next": place}).location == "/"


def test_two_heads_on_one_host_keep_their_cookies_apart(visitor, token, tmp_path):
    Database(tmp_path / "other", create=True).close()
    other = create_app(tmp_path / "other")
    ours = visitor.get(f"/?token={token}").headers["Set-Cookie"]
    theirs = other.test_client().get(f"/?token={other.config['TOKEN']}").headers["Set-Cookie"]
    assert ours.partition("=")[0] != theirs.partition("=")[0]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        (OWN_PAGE, 201),
        ({"Origin": "http://localhost"}, 201),
        ({"Origin": "https://proxy.invalid", "Sec-Fetch-Site": "same-origin"}, 201),
        ({"Origin": "http://localhost:9999", "Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://localhost:9999"}, 403),
        ({"Origin": "http://x.invalid", "Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 403),
        ({"Origin": "null"}, 403),
        ({}, 403),
    ],
)
def test_the_cookie_counts_only_from_the_dashboards_own_pages(visitor, token, database, headers, status):
    visitor.get(f"/?token={token}")
    assert visitor.post("/api/sweeps", data=sweep_file(), headers=headers).status_code == status
    assert len(list_sweeps(database)) == (status == 201)


@pytest.mark.parametrize(("mode", "status"), [("navigate", 200), ("no-cors", 403), ("cors", 403)])
def test_another_site_may_link_to_a_page_but_not_fetch_it(visitor, mode, status):
    headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": mode}
    assert visitor.get("/", headers=headers).status_code == status


@pytest.mark.parametrize(
    ("host", "on_loopback", "beyond"),
    [
        ("localhost:9000", True, True),
        ("LOCALHOST.", True, True),
        ("127.0.0.1:9000", True, True),
        ("[::1]:9000", True, True),
        (f"{socket.gethostname()}:8000", True, True),
        ("listed.invalid:443", True, True),
        ("192.0.2.7:8000", False, True),
        ("x.invalid", False, False),
        ("localhost.x.invalid", False, False),
        ("127.0.0.1.x.invalid", False, False),
    ],
)
def test_only_this_machines_names_are_answered(owner, remote, token, monkeypatch, host, on_loopback, beyond):
    monkeypatch.setenv("TSPBENCH_ALLOWED_HOSTS", "other.invalid, Listed.invalid")
    for client, allowed in ((owner, on_loopback), (remote, beyond)):
        response = client.get("/api/sweeps", headers={"Host": host, "Authorization": f"Bearer {token}"})
        assert response.status_code == (200 if allowed else 403)
        assert allowed or "TSPBENCH_ALLOWED_HOSTS" in response.json["error"]


def test_pages_forbid_inline_code_and_other_hosts(visitor):
    for path in ("/", "/nowhere"):
        policy = visitor.get(path, headers=BROWSER).headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "script-src 'self';" in policy
        assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("origin", "status"), [("http://localhost", 200), ("http://x.invalid", 403), ("null", 403)]
)
def test_without_fetch_headers_the_origin_decides_who_may_read(visitor, origin, status):
    assert visitor.get("/api/sweeps", headers={"Origin": origin}).status_code == status


@pytest.mark.parametrize("variable", ["", "chosen-by-the-user"])
def test_the_sign_in_page_names_the_one_place_where_the_token_is(database, monkeypatch, variable):
    monkeypatch.setenv("TSPBENCH_TOKEN", variable)
    client = create_app(database.directory).test_client()
    for text in (client.get("/launch", headers=BROWSER).text, client.post("/api/sweeps").json["error"]):
        assert ("TSPBENCH_TOKEN" in text, "the file “token”" in text) == (bool(variable), not variable)
        assert "address" not in text
    token = variable or (database.directory / "token").read_text()
    assert client.post("/sign-in", data={"token": token}).status_code == 303
