"""Plain HTTP requests, with every header as the test gives it."""

import contextlib
import http.client
import json


def request(address, path, body=None, headers=None, method=None, tls=None):
    """The response, with its `text`, and with `json` if it is that."""
    if tls:
        connection = http.client.HTTPSConnection(address, timeout=60, context=tls)
    else:
        connection = http.client.HTTPConnection(address, timeout=60)
    if isinstance(body, dict | list):
        body = json.dumps(body)
    given = {"Content-Type": "application/json", **(headers or {})}
    with contextlib.closing(connection):
        connection.request(method or ("GET" if body is None else "POST"), path, body, given)
        response = connection.getresponse()
        response.body = response.read()
    response.text = response.body.decode(errors="replace")
    if response.getheader("Content-Type", "").startswith("application/json"):
        response.json = json.loads(response.body)
    return response


def call(address, method, body, headers=None, **options):
    return request(address, f"/fecd.v1.FecService/{method}", body, headers, **options)


def envelope(message):
    text = json.dumps(message).encode()
    return b"\0" + len(text).to_bytes(4) + text


def stream(address, method, message):
    """The responses of a server-streaming call, and last, its end."""
    rest = call(
        address, method, envelope(message), {"Content-Type": "application/connect+json"}
    ).body
    messages = []
    while rest:
        end = 5 + int.from_bytes(rest[1:5])
        messages.append(json.loads(rest[5:end]))
        rest = rest[end:]
    return messages
