"""Only whoever has the link can read or move the board."""

import http.server
import socket
import threading

import pytest
from aiohttp import web
from page_helpers import Client
from playwright.sync_api import expect

import el_gamma
from boards import EL5625, write_board
from gammactl._web.api import bench_routes
from gammactl._web.bench import Bench

WRITE = '{"values": {"VCOM": 7}}'
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec_WebSocket_Version": "13",
    "Sec_WebSocket_Key": "A" * 22 + "==",
    "Authorization": None,
}


def test_every_route_but_the_two_pages_needs_the_token(serve, bench):
    app = web.Application()
    with Bench(el_gamma.read_board(write_board(EL5625))) as simulated:
        bench_routes(simulated)(app)
    routes = {(route.method, route.resource.canonical) for route in app.router.routes()}
    client = serve()
    bench.frames.clear()
    answers = {path: client.ask(method, path, WRITE, Authorization=None).status for method, path in routes}
    assert answers.pop("/") == answers.pop("/pattern") == 200
    assert set(answers.values()) == {401} and len(answers) > 10
    assert bench.frames == []


def test_a_token_counts_only_whole_and_in_its_header(serve):
    client = serve()
    for wrong in ("", "Bearer", "Bearer é", f"Bearer {client.token[:-1]}", f"Basic {client.token}", client.token):
        assert client.ask("GET", "/api/state", Authorization=wrong).status == 401
    assert client.ask("GET", f"/api/state?token={client.token}", Authorization=None).status == 401
    assert client.ask("GET", "/%61pi/state", Authorization=None).status in (401, 404)


def test_the_socket_has_the_same_rules(serve):
    client = serve()
    right = f"gammactl, {client.token}"
    assert client.ask("GET", "/api/live", **UPGRADE, Sec_WebSocket_Protocol="gammactl, wrong").status == 401
    assert client.ask("GET", "/api/live", **UPGRADE, Sec_WebSocket_Protocol=right, Origin="null").status == 403
    reply = client.ask("GET", "/api/live", **UPGRADE, Sec_WebSocket_Protocol=right, Origin=client.origin)
    assert reply.status == 101 and client.token not in str(reply.headers)


def test_another_origin_or_host_is_refused_even_with_the_token(serve, bench):
    client = serve()
    for origin in ("null", "http://other.example", "http://127.0.0.1:1", f"https://127.0.0.1:{client.port}"):
        assert client.ask("POST", "/api/set", WRITE, Origin=origin).status == 403
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example", "x@localhost", "192.0.2.1"):
        host += f":{client.port}"
        assert client.ask("POST", "/api/set", WRITE, Host=host, Origin=f"http://{host}").status == 403
        assert client.ask("GET", "/", Host=host).status == 403
    assert bench.registers()["VCOM"] == 800


def test_a_tunnel_may_have_another_port(serve):
    client = serve()
    for host in ("localhost:9000", "127.0.0.1:9000", "[::1]:9000"):
        assert client.ask("POST", "/api/set", WRITE, Host=host, Origin=f"http://{host}").status == 200


def test_on_every_address_it_goes_by_the_machine_s_names_alone(serve):
    client = serve(host="0.0.0.0")
    machine = socket.gethostname()
    for host, status in [(machine, 200), ("192.0.2.1", 200), (f"{machine}.other.example", 403)]:
        assert client.ask("GET", "/api/state", Host=f"{host}:{client.port}").status == status


@pytest.mark.parametrize("path", ["/api/set", "/api/read-table"])
def test_a_body_has_a_limit(serve, bench, path):
    client = serve()
    body = WRITE.encode().ljust((2 << 20) + 2)
    for sent in (body, iter([body])):  # with a length, and in chunks
        reply = client.ask("POST", path, sent)
        assert reply.status == 413 and "2 MiB" in reply.json["error"]
    assert bench.registers()["VCOM"] == 800


def test_every_answer_carries_the_policy_and_no_token(serve):
    client = serve()
    for path in (f"/?token={client.token}", "/static/bench.js", "/api/state", "/static/../server.py"):
        reply = client.ask("GET", path)
        policy = reply.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
        assert reply.headers["Referrer-Policy"] == "no-referrer"
        assert client.token not in f"{reply.headers}{reply.body}" and "Set-Cookie" not in reply.headers
    assert reply.status == 404


def test_a_broken_request_puts_no_token_in_the_log(command):
    write_board(EL5625)
    server = command("serve", "--port", 0, "--no-open")
    client = Client(server.link())
    with socket.create_connection(("127.0.0.1", client.port)) as raw:
        raw.sendall(f"GET /?token={client.token} \x01 HTTP/1.1\r\n\r\n".encode())
        assert b" 400 " in raw.recv(100)
    client.ask("GET", f"/nothing?token={client.token}")
    server.stop()
    assert server.status() == 0
    assert server.out == client.link + "\n" and client.token not in server.err


class EmptySite(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()

    def log_message(self, *arguments):
        pass


def test_another_site_in_the_same_browser_can_do_nothing(serve, visit, bench):
    client = serve()
    page = visit(client.link)
    expect(page.get_by_role("slider")).to_have_count(19)
    assert "token" not in page.url
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), EmptySite) as site:
        threading.Thread(target=site.serve_forever, args=[0.01], daemon=True).start()
        other = page.context.new_page()
        other.goto(f"http://127.0.0.1:{site.server_port}/")
        site.shutdown()
    attempts = """async ([origin, body, token]) => {
        const worked = (promise) => promise.then(() => true, () => false);
        const socket = new WebSocket(origin.replace("http", "ws") + "/api/live", ["gammactl", token]);
        const opened = new Promise((yes, no) => Object.assign(socket, { onopen: yes, onerror: no }));
        await worked(fetch(origin + "/api/set", { method: "POST", body, mode: "no-cors", credentials: "include" }));
        const headers = { Authorization: "Bearer " + token };
        const write = fetch(origin + "/api/set", { method: "POST", body, headers });
        return [await worked(opened), await worked(write), localStorage.length, document.cookie];
    }"""
    assert other.evaluate(attempts, [client.origin, WRITE, client.token]) == [False, False, 0, ""]
    assert bench.registers()["VCOM"] == 800
