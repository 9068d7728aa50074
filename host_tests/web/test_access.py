"""Who may use which route, and the guards in front of them all."""

import pytest
from hypothesis import HealthCheck, given, settings, strategies
from starlette.routing import Route

from host_tests.site.rig import blank_card
from host_tests.web.rig import PASSWORD, Page
from tapgate_tools.sheets.reading import MAX_FILE_BYTES
from tapgate_tools.site.accounts import ROLES
from tapgate_tools.web import sessions

PUBLIC = {"GET /login", "POST /login", "GET /first/{key}", "POST /first/{key}", "GET /api/openapi.json"}
LEAST_ROLE = {
    "viewer": """
        GET /, GET /doors, GET /doors/hours, GET /people, GET /people/{holder}, GET /log, GET /log.csv,
        GET /log/changes, GET /accounts, POST /accounts/password, POST /logout,
        GET /api/people, GET /api/people/{holder}, GET /api/doors, GET /api/events""",
    "desk": """
        POST /doors/open, POST /doors/lockdown, GET /people/new, POST /people/new, GET /people/guest,
        POST /people/guest, POST /people/{holder}, POST /people/{holder}/renew, POST /people/{holder}/lost,
        POST /people/{holder}/found, POST /people/{holder}/revoke, POST /people/{holder}/restore,
        GET /desk, POST /desk/enrol, POST /desk/credit, POST /desk/transfer, POST /desk/courier,
        POST /api/people, PATCH /api/people/{holder}, POST /api/people/{holder}/revoke,
        POST /api/people/{holder}/restore""",
    "admin": """
        POST /people/{holder}/erase, GET /import, POST /import, POST /import/answer, POST /import/confirm,
        POST /import/cancel, POST /accounts, POST /accounts/remove, POST /api/import""",
}
ROUTES = {route.strip(): role for role, routes in LEAST_ROLE.items() for route in routes.split(",")}


def ask(user, route, form_key):
    method, path = route.format(holder=1).split()
    body = {} if method == "GET" else {"json": {}} if "/api/" in path else {"data": {"form_key": form_key}}
    return user.client.request(method, path, follow_redirects=False, **body)


def form_key_of(user):
    return user.get("/accounts").forms["/logout"]["form_key"][0]


def test_the_table_has_every_route(hall):
    pages = (route for route in hall.app.routes if isinstance(route, Route))
    found = {f"{method} {route.path}" for route in pages for method in route.methods - {"HEAD"}}
    found |= {
        f"{verb.upper()} {path}" for path, verbs in hall.app.openapi()["paths"].items() for verb in verbs
    }
    assert found == {*PUBLIC, *ROUTES}


@pytest.mark.parametrize("role", [None, *ROLES])
def test_every_route_with_each_role_and_with_none(hall, role):
    hall.enrol("Ada", blank_card(1))
    token = hall.api(role).headers["authorization"] if role else "Bearer guess"
    for route, least in ROUTES.items():
        is_api = "/api/" in route
        user = hall.user(headers={"Authorization": token}) if is_api else hall.user(role)
        before = hall.json("changes")
        reply = ask(user, route, form_key_of(user) if role and not is_api else "")
        if role and ROLES.index(role) >= ROLES.index(least):
            assert reply.status_code in (200, 303, 400, 404, 422), route
            assert reply.headers.get("location") != "/login" or route == "POST /logout"
            continue
        refusal = 403 if role else 401 if is_api else 303
        assert (reply.status_code, reply.headers.get("location", "/login")) == (refusal, "/login"), route
        assert "Ada" not in reply.text
        assert hall.json("changes") == before


def test_a_session_is_no_token_and_a_token_no_session(hall):
    assert hall.user("admin").get("/api/people").status == 401
    assert hall.api("admin").get("/people").url.path == "/login"


def test_no_form_works_without_its_own_sessions_key(hall):
    admin, other_key = hall.user("admin"), form_key_of(hall.user("admin"))
    for route in ROUTES:
        if route.startswith("POST") and "/api/" not in route:
            assert [ask(admin, route, key).status_code for key in ("", "é", other_key)] == [403] * 3, route


@pytest.mark.parametrize(
    "header",
    [("Origin", "http://localhost:9"), ("Origin", "null"), ("Sec-Fetch-Site", "same-site")],
)
def test_a_form_from_another_site_is_refused(hall, header):
    desk = hall.user("desk")
    form = desk.get("/people/new")
    desk.client.headers.update([header])
    assert desk.send(form, "/people/new", name="Eve").status == 403
    assert desk.log_in("admin").status == 403
    assert hall.json("people", "list") == []


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("LocalHost", 200),
        ("127.0.0.1:1", 200),
        ("[::1]:8102", 200),
        ("localhost.example", 400),
        ("[", 400),
        ("", 400),
    ],
)
def test_only_the_hubs_own_names_are_served(hall, host, status):
    assert hall.user().client.get("/login", headers={"Host": host}).status_code == status


def test_a_large_upload_is_refused_before_it_is_read(hall):
    def body():
        pytest.fail("it was read")
        yield b""

    size = {"Content-Length": str(2 * MAX_FILE_BYTES)}
    for client, path in (hall.user("admin").client, "/import"), (hall.api("admin"), "/api/import"):
        reply = client.post(path, content=body(), headers=size)
        assert (reply.status_code, "100 MB" in reply.text) == (413, True)
    form = {"Content-Type": "multipart/form-data; boundary=x"}
    assert (
        hall.user().client.post("/import", content=body(), headers=form, follow_redirects=False).status_code
        == 303
    )


def test_a_body_of_unknown_length_is_cut_off(hall):
    reply = hall.api("desk").post("/api/people", content=iter([b" " * 70_000]))
    assert reply.status_code == 413


def test_removing_an_account_ends_its_sessions_and_tokens_at_once(hall):
    desk, api, admin = hall.user("desk"), hall.api("desk"), hall.user("admin")
    admin.fill("/accounts", "/accounts/remove", account="desk")
    admin.fill("/accounts", name="desk", role="desk", password=PASSWORD, again=PASSWORD)
    assert (desk.get("/people").path, api.get("/api/people").status_code) == ("/login", 401)
    assert "your own account" in admin.fill("/accounts", "/accounts/remove", account="admin").text
    hall.run("account", "remove", "admin")
    assert admin.get("/people").path == "/login"


def test_a_new_password_ends_the_other_sessions(hall):
    here, there = hall.user("viewer"), hall.user("viewer")
    new = {"password": "another password", "again": "another password"}
    assert "is wrong" in here.fill("/accounts", "/accounts/password", old_password="guess", **new).text
    page = here.fill("/accounts", "/accounts/password", old_password=PASSWORD, **new)
    assert "is changed" in page.text
    assert there.get("/people").path == "/login"
    assert there.log_in("viewer", "another password").path == "/doors"


def test_a_session_ends_at_logout_when_idle_and_when_old(hall):
    leaving, idle, busy = (hall.user("viewer") for _ in range(3))
    cookies = dict(leaving.client.cookies)
    leaving.fill("/accounts", "/logout")
    assert hall.user(cookies=cookies).get("/people").path == "/login"
    idle.client.headers["X-Background"] = "1"
    for hall.seconds in range(0, sessions.LIFETIME_S + 7200, 3600):
        assert (idle.get("/people").path == "/login") == (hall.seconds > sessions.IDLE_S)
        assert (busy.get("/people").path == "/login") == (hall.seconds > sessions.LIFETIME_S)


def test_wrong_passwords_pause_the_name_and_then_the_address(hall):
    user = hall.user()
    for _ in range(sessions.TRIES_PER_NAME):
        assert "is wrong" in user.log_in("admin", "guess").text
    assert user.log_in(" ADMIN").status == 429
    assert user.log_in("desk").path == "/doors"
    for number in range(sessions.TRIES_PER_ADDRESS):
        user.log_in(f"nobody {number}")
    assert user.log_in("desk").status == 429
    hall.seconds += sessions.PAUSE_S
    assert user.log_in("admin").path == "/doors"


def test_the_cookie_is_out_of_scripts_reach_and_nothing_comes_from_elsewhere(hall):
    reply = hall.user().client.post("/login", data={"name": "desk", "password": PASSWORD})
    assert "HttpOnly" in reply.history[0].headers["set-cookie"]
    assert reply.headers["content-security-policy"].startswith("default-src 'self';")
    assert "://" not in reply.text


def test_a_failure_is_a_sentence(hall, monkeypatch):
    desk = hall.user("desk", raise_server_exceptions=False)
    for path in "/nowhere", "/people/99", "/people/" + "9" * 5000, "/people/%00", "/static/..%2fapp.py":
        assert (desk.get(path).status, "There is no such" in desk.get(path).text) == (404, True)
    monkeypatch.setattr("tapgate_tools.site.search.holders", lambda *_: 1 / 0)
    page = desk.get("/people")
    assert (page.status, "has a fault" in page.text, "division" in page.html) == (500, True, False)


def test_a_broken_site_toml_is_explained_only_to_those_logged_in(hall):
    desk, api = hall.user("desk"), hall.api("desk")
    hall.write_toml("a private remark")
    assert "a private remark" in desk.get("/doors").text
    for reply in hall.user().client.get("/login"), api.get("/api/people"):
        assert (reply.status_code, "private" in Page(reply).text) == (503, False)


FIELDS = """q skip door at person holder since until denied name id groups valid_from valid_until
    was_name was_groups was_valid_until uid amount pin step turn role account password again old_password sure
    answer heading holds uid_format date_order encoding sheet fingerprint valid_until_time"""
LIKELY = (
    "",
    "1",
    "main",
    "Ada",
    "000A0001",
    "2030-01-01",
    "9999-12-31T23:59",
    "2000-01-01 00:00+23:59",
    "{0}",
    "\0",
)


def test_no_form_or_query_makes_a_screen_fail(hall):
    hall.enrol("Ada", blank_card(1))
    admin = hall.user("admin")
    form_key = form_key_of(admin)
    ending = ("POST /logout", "POST /accounts/password", "POST /people/{holder}/erase")
    routes = [route for route in ROUTES if "/api/" not in route and route not in ending]
    values = strategies.sampled_from(LIKELY) | strategies.text(max_size=8)

    @settings(max_examples=settings().max_examples // 10, suppress_health_check=list(HealthCheck))
    @given(fields=strategies.dictionaries(strategies.sampled_from(FIELDS.split()), values, min_size=15))
    def try_it(route, fields):
        method, path = route.format(holder=1).split()
        if path == "/import/answer":
            admin.client.post(
                "/import", data={"form_key": form_key}, files={"sheet": ("a.csv", b"name\nBo\n")}
            )
        sent = {"params": fields} if method == "GET" else {"data": fields | {"form_key": form_key}}
        assert admin.client.request(method, path, **sent).status_code in (200, 400, 404)

    for route in routes:
        try_it(route)
