"""The JSON API."""

from contextlib import suppress

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings, strategies
from hypothesis.errors import Unsatisfiable
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from host_tests.site.rig import blank_card


def test_the_lists_are_those_of_the_commands(hall):
    hall.enrol("Ada", card := blank_card(1), "--group", "lab", "--id", "17")
    hall.sync()
    hall.tap(card)
    hall.sync()
    api = hall.api("desk")
    (ada,) = api.get("/api/people").json()
    assert api.get(ada["url"]).json() == ada == hall.person("Ada") | {"url": ada["url"]}
    assert api.get("/api/events").json() == hall.json("log")
    assert api.post(ada["url"] + "/revoke").json()["revoked"]
    assert api.get("/api/doors").json() == hall.json("status")
    hall.sync()
    assert hall.tap(card) == "revoked"
    last = hall.json("changes")[-1]
    assert (last["who"], last["via"], last["what"]) == ("desk", "API", "revoked")


def test_links_lead_through_every_event_once(hall):
    for _ in range(3):
        hall.sync()
    api, found, link = hall.api("viewer"), [], {"url": "/api/events?last=2"}
    while link:
        reply = api.get(link["url"])
        found, link = reply.json() + found, reply.links.get("next")
    assert len(found) > 4
    assert found == hall.json("log")


def test_adding_and_changing(hall):
    api = hall.api("desk")
    added = api.post(
        "/api/people", json={"name": "Ada", "id": 17, "groups": ["lab"], "valid_until": "2040-01-01"}
    )
    assert added.status_code == 201
    url = api.get("/api/people?id=17").json()[0]["url"]
    assert (
        api.patch(url, json={"valid_until": "2041-01-01", "was": {"valid_until": "2039-01-01"}}).status_code
        == 409
    )
    api.patch(url, json={"valid_until": None, "was": {"valid_until": "2040-01-01"}})
    ada = hall.person("Ada")
    assert (ada["id"], ada["groups"], ada["valid_until"]) == ("17", ["lab"], None)
    hall.run("people", "remove", "Ada")
    assert api.post(url + "/restore").status_code == 404


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"name": " "}', "name is empty"),
        ('{"name": "Ada", "valid_untill": "2030-01-01"}', "valid_untill"),
        ('{"name": "Ada", "valid_until": "1.2.2030"}', "not a date"),
        ('{"name": "Ada", "groups": ["lab, staff"]}', "groups"),
        ('{"name": "\\ud800"}', "name"),
        ("{", "JSON"),
    ],
)
def test_a_bad_person_gets_a_sentence(hall, body, cause):
    reply = hall.api("desk").post("/api/people", content=body, headers={"Content-Type": "application/json"})
    assert reply.status_code in (400, 422)
    assert cause in reply.json()["detail"]
    assert hall.json("people", "list") == []


def test_mirroring_a_sheet(hall):
    hall.run("people", "add", "Cy")
    api = hall.api("admin")
    for options, revoked in ("&dry_run=true", False), ("", True):
        reply = api.post("/api/import?mirror=true&column=Wer=name" + options, content=b"Wer\nAda\n").json()
        assert [[change["name"] for change in reply[key]] for key in ("gains", "losses")] == [["Ada"], ["Cy"]]
        assert hall.person("Cy")["revoked"] == revoked


def test_schemathesis_finds_no_server_error(hall):
    hall.enrol("Ada", blank_card(1))
    hall.sync()
    api = hall.api("admin")
    schema = schemathesis.openapi.from_dict(api.get("/api/openapi.json").json())
    schema.app = hall.app
    checks = [not_a_server_error, status_code_conformance, response_schema_conformance]
    statuses = set()

    @settings(max_examples=settings().max_examples // 4, suppress_health_check=list(HealthCheck))
    @given(data=strategies.data(), is_ada=strategies.booleans())
    def try_it(operation, mode, data, is_ada):
        case = data.draw(operation.as_strategy(generation_mode=mode))
        if is_ada and case.path_parameters:
            case.path_parameters["holder"] = "1"
        token = {"Authorization": api.headers["authorization"]}
        statuses.add(case.call_and_validate("http://localhost", headers=token, checks=checks).status_code)

    for found in schema.get_all_operations():
        for mode in schemathesis.GenerationMode:
            with suppress(Unsatisfiable):  # some routes take nothing that could be wrong
                try_it(found.ok(), mode)
    assert {200, 201, 400, 404, 422} <= statuses
