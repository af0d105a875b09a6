"""cellprice schema"""

import json

import typer

from cellprice.scenario.model import Scenario


def command() -> None:
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    typer.echo(json.dumps(draft | Scenario.model_json_schema(), indent=2))
