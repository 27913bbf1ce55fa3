"""What programs can rely on, as lines of text: commands, flags, JSON keys, columns, file keys, routes and API names."""

import csv
import inspect
import json
import lzma
from datetime import date
from pathlib import Path
from unittest.mock import patch

import click

import teilbetrag
from backoffice.web.app import create_app
from billing.pricing.legal_rates import RateFile
from billing.pricing.tariff import Tariff
from billing.supplier.settings import Settings
from cli import main
from formats.tables import Table
from tests.office import Office

HERE = Path(__file__).parent


def commands(command=main, path="teilbetrag"):
    yield f"command {path}"
    arguments = [one for one in command.params if isinstance(one, click.Argument)]
    yield from (f"argument {path} #{place}" for place in range(1, len(arguments) + 1))
    for one in command.params:
        for flag in (*one.opts, *one.secondary_opts) if isinstance(one, click.Option) else ():
            yield f"flag {path} {flag}"
            yield from [f"optional {path} {flag}"] * (not one.required)
        yield from (f"choice {path} {one.opts[0]} {choice}" for choice in getattr(one.type, "choices", ()))
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def api():
    for name in teilbetrag.__all__:
        thing = getattr(teilbetrag, name)
        members = {
            f"{name}.{key}": one for key, one in vars(thing).items() if inspect.isfunction(one) and key[0] != "_"
        }
        for path, one in ({name: thing} | members).items():
            yield f"api {path}"
            if not (inspect.isclass(one) and issubclass(one, Exception)):
                for place, (key, argument) in enumerate(inspect.signature(one).parameters.items()):
                    yield f"api {path}({key}{'' if argument.kind is argument.KEYWORD_ONLY else f' #{place}'})"


def file_keys():
    def keys(node, path, known):
        node = known[node["$ref"].split("/")[-1]] if "$ref" in node else node
        for name, inner in node.get("properties", {}).items():
            yield f"key {path}.{name}"
            yield from keys(inner, f"{path}.{name}", known)
        below = (node.get("items"), node.get("additionalProperties"), *node.get("patternProperties", {}).values())
        for inner in (*below, *node.get("anyOf", ()), *node.get("oneOf", ())):
            yield from keys(inner, path, known) if isinstance(inner, dict) else ()

    for name, model in (("supplier", Settings), ("tariff", Tariff), ("rates", RateFile)):
        schema = model.model_json_schema()
        yield from keys(schema, name, schema["$defs"])


def _paths(value, path=""):
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield f"{path}.{key}"
        yield from _paths(inner, f"{path}.{key}")
    for inner in value if isinstance(value, list) else ():
        yield from _paths(inner, f"{path}[]")


def answers(office, lines):
    """The keys in each command's JSON, and the columns of the tables that they write."""
    for line in lines:
        name = " ".join(word for word in line.split()[:2] if word[0].islower())
        answer = json.loads(office.run(f"{line} --json".replace("OUT", str(office.folder / "out")), (0, 3)).stdout)
        yield from (f"json {name} {path}" for path in _paths(answer))
    for path in (office.folder / "out").glob("*.csv"):
        heading = next(csv.reader(path.read_text("utf-8-sig", "replace").splitlines(), delimiter=";"))
        yield from (f"export {path.name} {column}" for column in heading)


def columns(office):
    found, opened = [], Table.__init__

    def noting(self, source, wanted, *more, **options):
        found.extend(f"column {kind} {name}" for one in wanted for name in (one.name, *one.aliases))
        opened(self, source, wanted, *more, **options)

    with patch.object(Table, "__init__", noting):
        for kind in main.commands["import"].commands:
            office.run(f"import {kind} {office.file('a,b')}", status=(0, 1))
    return found


def offered(release, folder):
    """Everything that today's program offers, asked of a release's ledger with that release's commands."""
    (folder / "ledger.db").write_bytes(lzma.decompress((release / "ledger.db.xz").read_bytes()))
    with Office(folder, init=False) as office:
        office.run("upgrade")
        routes = create_app(office.database, date.today).url_map.iter_rules()
        return {
            *commands(),
            *api(),
            *file_keys(),
            *(f"route {method} {rule.rule}" for rule in routes for method in rule.methods - {"HEAD", "OPTIONS"}),
            *columns(office),
            *answers(office, (release / "commands.txt").read_text().splitlines()),
        }
