"""Plain HTTP to our own services, without the cost of loading the certificate authorities."""

import httpx

_OPTIONS = {"trust_env": False, "verify": False, "timeout": 60}


def client(url="", **keys):
    return httpx.Client(base_url=url, **_OPTIONS | keys)


def get(url, **keys):
    return httpx.get(url, **_OPTIONS | keys)
