"""The JSON Schema of a job and the reference page of its keys, both made from the code."""

import inspect
import json
import sys
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from plankton_hpc.job.explain import fields_of, kind_of, sections_in
from plankton_hpc.job.output import OFF_WORDS
from plankton_hpc.job.schema import JobFile
from plankton_hpc.model import deposition, turning
from plankton_hpc.model.values import Section

_FILE = "A CSV file with the two columns of `points`, from the job file's folder."
# Text that the loader reads as a number, and that some YAML readers leave as text.
_NUMERIC_TEXT = r"^[-+]?[\d._]+([eE][-+]?\d+)?( ?deg)?$|pi"


def json_schema() -> dict[str, Any]:
    """Pydantic's schema, widened by what the loader adds before pydantic sees a job."""
    schema = JobFile.model_json_schema()
    definitions = schema["$defs"]
    for name in ("Model", "Numerics", "Physical"):
        del definitions[name]["required"]  # A case or a sweep may supply any of these.
    for definition in definitions.values():
        _widen_kind(definition)
    model = definitions["Model"]["properties"]
    for name in ("deposition", "turning"):
        del model[name]["discriminator"]
        model[name]["anyOf"] = model[name].pop("oneOf")
    model["turning"]["anyOf"].append({"enum": ["uniform", "reverse"]})
    model["walls"] = {"anyOf": [{"type": "string"}, model["walls"]]}
    switch = [{"type": "boolean"}, {"enum": list(OFF_WORDS)}]
    definitions["Output"]["properties"]["rdf"]["anyOf"] += switch
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_numbers_as_text(schema)}


def _widen_kind(definition: dict[str, Any]) -> None:
    properties = definition["properties"]
    if "kind" in properties:
        kind = properties["kind"].pop("const")
        aliases = deposition.ALIASES | turning.ALIASES
        properties["kind"]["enum"] = [kind, *(short for short in aliases if aliases[short] == kind)]
    if "points" in properties:
        properties["file"] = {"type": "string", "description": _FILE}
        definition["required"].remove("points")


def _numbers_as_text(node: Any) -> Any:
    if isinstance(node, list):
        return [_numbers_as_text(item) for item in node]
    if not isinstance(node, dict):
        return node
    if node.get("type") in ("number", "integer") and "enum" not in node:
        return node | {"type": [node["type"], "string"], "pattern": _NUMERIC_TEXT}
    return {key: _numbers_as_text(value) for key, value in node.items()}


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split()).replace("|", "\\|")


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    value = getattr(value, "kind", None) if isinstance(value, Section) else value
    return "" if value in (None, ()) else f"`{json.dumps(value).strip(chr(34))}`"


def _tables(section: type[Section], key: str) -> Iterator[str]:
    kind, fields = kind_of(section), fields_of(section)
    title = f"`{key}`" + (f", kind `{kind}`" if kind else "")
    yield f"{'###' if '.' in key else '##'} {title}\n\n{_one_line(inspect.getdoc(section))}\n"
    rows = [
        f"| `{name}` | {_default(field)} | {_one_line(field.description)} |"
        for name, field in fields.items()
        if name != "kind"
    ]
    rows += [f"| `file` | | Instead of `points`. {_FILE} |"] if "points" in fields else []
    if rows:
        yield "\n".join(["| key | default | meaning |", "| --- | --- | --- |", *rows, ""])
    for name, field in fields.items():
        for inner in sections_in(field.annotation):
            is_keyed = any(
                typing.get_origin(part) is dict for part in typing.get_args(field.annotation)
            )
            yield from _tables(inner, f"{key}.{name}" + (".<key>" if is_keyed else ""))


def reference_page() -> str:
    parts = [
        "# Job reference\n",
        "Every key of a job. `make docs` writes this page and `job.schema.json` from the code.\n"
        "[Writing jobs](jobs.md) explains cases, sweeps, tables and limits.\n",
    ]
    for name, field in fields_of(JobFile).items():
        sections = sections_in(field.annotation)
        parts += (
            _tables(sections[0], name) if sections else [f"## `{name}`\n\n{field.description}\n"]
        )
    return "\n".join(parts)


def generated_files() -> dict[str, str]:
    schema = json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n"
    return {"job-reference.md": reference_page(), "job.schema.json": schema}


if __name__ == "__main__":
    for file_name, content in generated_files().items():
        Path(sys.argv[1], file_name).write_text(content, encoding="utf-8")
