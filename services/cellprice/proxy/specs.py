"""The bodies of the control API and of the config file."""

import difflib
import logging
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from cellprice.errors import InputError
from cellprice.faults.attributes import Amount, Attributes
from cellprice.proxy.address import Address
from cellprice.proxy.limits import MAX_NAME_LENGTH, MAX_PROXIES, MAX_TOXICS
from cellprice.proxy.toxics import TOXICS

log = logging.getLogger(__name__)

LIMIT_KEYS = ("start_after", "duration", "count")
_MISSPELT_LIKENESS = 0.75
_ONCE_AN_ATTRIBUTE = "enabled"
"""Clients that began with Toxiproxy 1 still send it."""


def first_problem(error: ValidationError) -> str:
    first = error.errors(include_input=False)[0]
    place = ".".join(map(str, first["loc"]))[:120]
    cause = first["msg"].removeprefix("Value error, ")
    return f"{place}: {cause}" if place else cause


def _check_name(name: str) -> str:
    if "/" in name:
        raise ValueError("a name must not hold a slash")
    return name


def _check_address(text: str) -> str:
    Address.parse(text)
    return text


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _given_keys(data: dict[Any, Any]) -> dict[Any, Any]:
    return {_lower(key): value for key, value in data.items() if value not in (None, "")}


Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH), AfterValidator(_check_name)]
HostPort = Annotated[str, AfterValidator(_check_address)]
Stream = Literal["upstream", "downstream"]


class _Body(BaseModel):
    """As in Toxiproxy, keys may be in either case, and null or "" stands for the default."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _given(cls, data: Any) -> Any:
        return _given_keys(data) if isinstance(data, dict) else data


class _ToxicKeys(_Body):
    attributes: dict[str, Any] = {}
    toxicity: Annotated[float, Field(ge=0)] = 1.0
    """The chance that it applies to a connection. Above 1 is the same as 1."""
    start_after: Amount | None = None
    """Milliseconds until it starts."""
    duration: Amount | None = None
    """Milliseconds from its start until it is removed."""
    count: Annotated[int, Field(ge=1, lt=2**63)] | None = None
    """It is removed after this many messages."""
    seed: int | None = None

    @field_validator("attributes")
    @classmethod
    def _given_attributes(cls, attributes: dict[str, Any]) -> dict[str, Any]:
        given = {key.lower(): value for key, value in attributes.items() if value is not None}
        given.pop(_ONCE_AN_ATTRIBUTE, None)
        return given


class ToxicUpdate(_ToxicKeys):
    """Keys to change. A toxic's name, type and stream stay as they are."""

    model_config = ConfigDict(extra="ignore")


class ToxicSpec(_ToxicKeys):
    """A fault on one direction of a proxy."""

    model_config = ConfigDict(extra="ignore")

    type: str = Field(json_schema_extra={"enum": list(TOXICS)})
    name: Name = ""
    """By default <type>_<stream>."""
    stream: Annotated[Stream, BeforeValidator(_lower)] = "downstream"
    """Downstream is from the server to the client."""

    @model_validator(mode="before")
    @classmethod
    def _other_keys(cls, data: Any) -> Any:
        """Toxiproxy ignores them. Those that were plainly meant to have an effect are refused."""
        given = _given_keys(data) if isinstance(data, dict) else {}
        if not (others := given.keys() - cls.model_fields):
            return data
        kind = TOXICS.get(str(given.get("type")))
        for key in sorted(str(key)[:40] for key in others):
            if kind and key in kind.Settings.model_fields:
                raise ValueError(f"{key} belongs in attributes")
            if meant := difflib.get_close_matches(key, cls.model_fields, 1, _MISSPELT_LIKENESS):
                raise ValueError(f"a toxic has no key {key!r}; did you mean {meant[0]}?")
        log.warning("a toxic's key %r is ignored", key)
        return data

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.type not in TOXICS:
            raise ValueError(f"invalid toxic type {self.type[:40]!r}: use {', '.join(TOXICS)}")
        known = TOXICS[self.type].Settings.model_fields
        if unknown := sorted(self.attributes.keys() - known):
            takes = ", ".join(known) or "none"
            raise ValueError(f"{self.type} has no attribute {unknown[0][:40]!r}; it takes {takes}")
        try:
            _ = self.settings
        except ValidationError as error:
            raise ValueError(f"attributes: {first_problem(error)}") from None
        self.name = self.name or f"{self.type}_{self.stream}"
        return self

    @cached_property
    def settings(self) -> Attributes:
        return TOXICS[self.type].Settings.model_validate(self.attributes)

    @cached_property
    def as_json(self) -> str:
        return self.model_dump_json(exclude_none=True)

    def shown(self, *, brief: bool = False) -> dict[str, Any]:
        attributes = self.settings.brief() if brief else self.settings.shown()
        keys = self.model_dump(exclude_none=True, exclude={"attributes"})
        return keys | {"attributes": attributes}

    def merged(self, update: ToxicUpdate) -> "ToxicSpec":
        keys = self.model_dump() | update.model_dump(exclude_unset=True)
        try:
            return ToxicSpec(**keys | {"attributes": self.attributes | update.attributes})
        except ValidationError as error:
            raise InputError(first_problem(error)) from None


class ProxyUpdate(_Body):
    """Keys to change. Clients send whole objects, whose other keys are ignored."""

    model_config = ConfigDict(extra="ignore")

    listen: HostPort | None = None
    upstream: HostPort | None = None
    enabled: bool | None = None


class ProxySpec(_Body):
    """A listening port whose connections are carried to an upstream address."""

    model_config = ConfigDict(extra="ignore")

    name: Name
    upstream: HostPort
    listen: HostPort = "127.0.0.1:0"
    """Port 0 takes a free one."""
    enabled: bool = True
    tls: bool = False
    """End the client's TLS here and begin the upstream's, so that toxics see the messages."""
    toxics: list[ToxicSpec] = Field(default=[], max_length=MAX_TOXICS, fail_fast=True)


_Names = Annotated[list[Name], Field(max_length=MAX_PROXIES, fail_fast=True)]


class Addition(_Body):
    proxies: _Names
    toxic: ToxicSpec


class Removal(_Body):
    proxies: _Names
    name: Name


class ToxicChanges(_Body):
    """Changes made at one instant, or not at all. Removals come first."""

    add: list[Addition] = Field(default=[], fail_fast=True)
    remove: list[Removal] = Field(default=[], fail_fast=True)

    @property
    def proxies(self) -> set[str]:
        added = {name for each in self.add for name in each.proxies}
        return added.union(*(each.proxies for each in self.remove))
