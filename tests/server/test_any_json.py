"""JSON that Python would let through and a database would choke on, in every place of every route's body."""

import json

from tests.server.world import routes_of

JSON = {"Content-Type": "application/json"}
# What is sent, and the cause that the refusal names. None: it names the field.
POISONS = {
    b"NaN": None,
    b"Infinity": None,
    b"-Infinity": None,
    b"1e999": None,
    b'"a\\u0000b"': None,
    b"9" * 30: None,
    b'"\\ud800"': "lone surrogate",
    b'"\\udc00 "': "lone surrogate",
    b'"caf\xe9"': "not UTF-8",
    b"[" * 10_000 + b"]" * 10_000: "nested too deeply",
}


def with_a_hole(value, path=""):
    """Each leaf's path, and the document with "HOLE" in its place."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from ((where, value | {key: holed}) for where, holed in with_a_hole(item, f"{path}.{key}"))
    elif isinstance(value, list):
        yield from ((where, [holed, *value[1:]]) for where, holed in with_a_hole(value[0], f"{path}[0]"))
    else:
        yield path.removeprefix("."), "HOLE"


def json_routes(world):
    routes = [route for route in routes_of(world.http) if route.media_type == "application/json"]
    assert {str(route) for route in routes} == world.bodies.keys()
    return routes


def test_it_is_refused_by_field_or_cause(world):
    for route in json_routes(world):
        for field, document in with_a_hole(world.bodies[str(route)]):
            for poison, cause in POISONS.items():
                body = json.dumps(document).encode().replace(b'"HOLE"', poison)
                problem = world.send(world.caller_for(route.path), route, content=body, headers=JSON).json()
                if cause:
                    assert (problem["status"], cause in problem["detail"]) == (400, True), (route, problem)
                else:
                    assert (problem["status"], problem["errors"][0]["field"]) == (422, field), (route, problem)


def test_a_body_of_the_wrong_shape_or_type_is_refused(world):
    for route in json_routes(world):
        user, good = world.caller_for(route.path), world.bodies[str(route)]
        for body, status in [("[]", 422), ('"text"', 422), ('{"\\u0000": 1}', 422), ("{", 400), ("{}{}", 400)]:
            assert world.send(user, route, content=body, headers=JSON).status_code == status, (route, body)
        assert world.send(user, route, data={"name": "form"}).status_code == 415
        assert "surplus" in world.send(user, route, json=good | {"surplus": 1}).json()["detail"]


def test_a_url_that_no_database_can_look_up_is_refused(admin):
    admin.refused(400, "GET", "/runs/%00")
    admin.refused(400, "GET", "/campaigns?cursor=%00")
    admin.refused(404, "GET", "/runs/%ED%A0%80%FF")
    admin.refused(404, "GET", f"/runs/{'x' * 5000}")
    admin.refused(422, "GET", f"/campaigns?limit={'9' * 30}")
