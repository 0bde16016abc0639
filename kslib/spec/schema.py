"""The spec's JSON Schema, with each method's own options."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from kslib.methods.table import MODULES, load_method
from kslib.spec.models import Spec


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def spec_schema() -> dict[str, Any]:
    options = {name: load_method(name).options for name in MODULES}
    references, schema = models_json_schema(
        [(model, "validation") for model in (Spec, *options.values())], schema_generator=_Generator
    )
    definitions = schema["$defs"]
    forms: list[dict[str, Any]] = [{"type": "string", "pattern": _any_case(*MODULES), "examples": [*MODULES]}]
    for name, model in options.items():
        own = definitions[references[model, "validation"]["$ref"].rpartition("/")[2]]
        choice = {"type": "string", "pattern": _any_case(name), "examples": [name]}
        required = [] if name == "auto" else ["name"]
        forms.append(
            own | {"title": name, "properties": {"name": choice, **own["properties"]}, "required": required}
        )
    for model in set(options.values()):
        definitions.pop(references[model, "validation"]["$ref"].rpartition("/")[2])
    definitions["MethodChoice"] = {"anyOf": forms}
    _allow_short_forms(definitions)
    return {"$schema": _Generator.schema_dialect, **definitions.pop("Spec"), "$defs": definitions}


def _any_case(*names: str) -> str:
    """JSON Schema's patterns have no flag for letter case."""
    spellings = ("".join(f"[{c}{c.upper()}]" if c.isalpha() else "[-_ ]?" for c in name) for name in names)
    return f"^({'|'.join(spellings)})$"


def _allow_short_forms(definitions: dict[str, Any]) -> None:
    """What the models' validators accept beyond their declared types."""
    field = definitions["FieldSpec"]["properties"]
    for key in ("lengths", "grid", "columns"):
        many = field[key].pop("anyOf", None) or [
            {k: field[key].pop(k) for k in [*field[key]] if k != "description"}
        ]
        field[key]["anyOf"] = [many[0]["items"], *many]
    definitions["Solver"]["properties"]["command"]["items"] = {"type": ["string", "number"]}
    surrogate = definitions["SurrogateOptions"]
    definitions["SurrogateOptions"] = {"anyOf": [surrogate["properties"]["name"], surrogate]}
