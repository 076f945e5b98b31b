"""Who gets an answer, and what every answer carries. Foreign names are only ever headers to our own server."""

import http.client
import re

import pytest

SECRET = b"the payroll of a sample firm"
VOLUME = "/api/volumes/pay.txt"
FILE = f"{VOLUME}/files/pay.txt"


@pytest.fixture
def client(serve, tmp_path):
    (tmp_path / "pay.txt").write_bytes(SECRET)
    (tmp_path / "other.txt").write_bytes(SECRET)
    return serve(tmp_path / "pay.txt", writable=True)


def ask(client, method, path, headers):
    """A request just as it is written: httpx would tidy its path."""
    connection = http.client.HTTPConnection(client.base_url.host, client.base_url.port)
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


def every_route(client):
    paths = client.get("/openapi.json").json()["paths"]
    routes = [(method.upper(), re.sub(r"\{\w+\}", "pay.txt", path)) for path in paths for method in paths[path]]
    others = ["/", "/page/app.js", "/page/page.css", "/page/icon.svg", "/openapi.json", "/favicon.ico", "/nowhere"]
    return [*routes, *(("GET", path) for path in others), ("HEAD", FILE), ("OPTIONS", FILE)]


def test_no_route_answers_without_the_right_token(client):
    token, routes = client.token, every_route(client)
    assert {"GET", "PUT", "DELETE"} <= {method for method, _ in routes}
    wrong = ["Bearer", "Bearer wrong", f"Bearer {token[:-1]}", f"Bearer {token}x", f"Basic {token}", "Bearer \xe4"]
    for method, path in routes:
        tries = [
            ("", {}),
            ("?token=", {}),
            ("?token=wrong", {}),
            ("?token=%FF", {}),
            ("", {"Cookie": f"token={token}"}),
        ]
        for query, headers in tries + [("", {"Authorization": value}) for value in wrong]:
            status, body = ask(client, method, path + query, headers)
            assert status == 401, (method, path, query, headers)
            assert b"pay" not in body
            assert token.encode() not in body


def test_the_token_works_as_a_header_and_in_the_query(client):
    assert ask(client, "GET", FILE, {"Authorization": f"bearer {client.token}"}) == (200, SECRET)
    assert ask(client, "GET", f"{FILE}?token={client.token}", {}) == (200, SECRET)


def test_each_server_has_a_token_of_its_own(client, serve, tmp_path):
    other = serve(tmp_path / "pay.txt")
    assert len(client.token) >= 43
    assert other.get(FILE, headers=client.headers).status_code == 401


def test_a_foreign_host_gets_nothing_even_with_the_token(client):
    port = client.base_url.port
    for host in "evil.example", f"evil.example:{port}", "localhost.evil.example", "localhost@evil.example", "", "[::2]":
        for method, path in every_route(client):
            assert ask(client, method, f"{path}?token={client.token}", {"Host": host})[0] == 403, (host, path)
    for host in f"localhost:{port}", f"[::1]:{port}", "LOCALHOST:9":
        assert client.get(FILE, headers={"Host": host}).content == SECRET


def test_a_foreign_origin_gets_nothing_even_with_the_token(client):
    own = f"http://127.0.0.1:{client.base_url.port}"
    for origin in "http://evil.example", "null", "http://127.0.0.1:1", f"{own}.evil.example", "":
        for method in "GET", "PUT", "DELETE", "OPTIONS":
            response = client.request(method, FILE, headers={"Origin": origin})
            assert (response.status_code, response.json()["error"]) == (403, "foreign-origin")
            assert "access-control-allow-origin" not in response.headers
    assert client.get(FILE, headers={"Origin": own}).content == SECRET


def test_another_address_is_served_under_its_own_name(serve, tmp_path):
    (tmp_path / "pay.txt").write_bytes(SECRET)
    client = serve(tmp_path / "pay.txt", host="127.0.0.2")
    assert client.page_url.startswith("http://127.0.0.2:")
    assert client.get(FILE).content == SECRET
    assert client.get(FILE, headers={"Host": "127.0.0.3"}).status_code == 403


def test_no_path_leads_to_another_file(client, tmp_path):
    paths = [
        *(f"{VOLUME}/files/{up}other.txt" for up in ("../", "%2e%2e/", "..%2f", "..%5c", "%252e%252e/", "")),
        f"{VOLUME}/files/x/../pay.txt",
        f"{VOLUME}/files/{tmp_path}/other.txt",
        f"{VOLUME}/files/pay.txt%00",
        "/api/volumes/other.txt/files/other.txt",
        "/api/volumes/..%2fother.txt/files",
        "/page/../app.py",
        "/page/..%2fapp.py",
    ]
    for path in paths:
        status, body = ask(client, "GET", f"{path}?token={client.token}", {})
        assert status == 404, path
        assert SECRET not in body


def test_every_answer_forbids_caching_and_foreign_content(client):
    answers = [client.get(path) for path in ("/", "/page/app.js", "/api/volumes", FILE, "/nowhere", "/openapi.json")]
    for response in [*answers, client.get("/", headers={"Authorization": ""})]:
        assert response.headers["cache-control"] == "no-store"
        assert response.headers["x-content-type-options"] == "nosniff"
        assert response.headers["referrer-policy"] == "no-referrer"
        policy = response.headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
        assert "set-cookie" not in response.headers
    assert [client.get(path).status_code for path in ("/docs", "/redoc")] == [404, 404]


def test_an_internal_error_is_told_to_the_operator_without_the_token(client, monkeypatch):
    from mediavol.service.http import reading
    from tests.service.http.conftest import eventually

    monkeypatch.setattr(reading, "listing", lambda volume: 1 / 0)
    response = client.get(f"{VOLUME}/files", params={"token": client.token})
    assert (response.status_code, response.json()["message"]) == (500, "internal error")
    assert response.headers["cache-control"] == "no-store"
    complaint = eventually(lambda: client.complaints).pop()
    assert "ZeroDivisionError" in complaint
    assert client.token not in complaint
