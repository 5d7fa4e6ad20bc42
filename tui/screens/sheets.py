"""What a form edits: its fields, and the model that their texts make."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...engine import Model, editing
from ...engine.editing import Parameter, Place
from ..render.hints import terms

_TYPED_WITH_COMMAS = ("numbers", "signals", "outputs")


@dataclass(frozen=True)
class Field:
    """`kind` is a parameter's kind, or one of the form's own: type, name, title, signals,
    outputs, pairs, texts, values, bounds, stray."""

    key: str
    place: Place
    hint: str
    kind: str = "number"
    terms: str = ""
    default: str = ""
    choices: tuple[str, ...] = ()

    @staticmethod
    def of(parameter: Parameter, parent: Place) -> Field:
        name, default = parameter.name, editing.format_value(parameter.default)
        hint, kind, choices = parameter.hint, parameter.kind, parameter.choices
        return Field(name, (*parent, name), hint, kind, terms(parameter), default, choices)

    def read(self, text: str) -> Any:
        """What the file is to hold for a text. Nonsense is kept too, for the engine to report."""
        text = text.strip()
        if self.kind in ("title", "text", "path"):
            return text or None
        if self.kind == "texts":
            items = editing.split_list(_unbracketed(text)) or [text]
            return tuple(filter(None, items)) or None
        if self.kind in ("values", "bounds"):
            inner = _unbracketed(text)
            listed = editing.parse_value(f"[{inner.replace('..', ',')}]")
            plain = isinstance(listed, tuple) and (self.kind == "bounds" or ".." not in inner)
            return listed if plain and listed[1:] else editing.parse_value(text)
        if self.kind == "pairs":
            pairs = [item.partition("=") for item in editing.split_list(text.strip("{}"))]
            if pairs and all(name.strip() and value.strip() for name, _, value in pairs):
                return {name.strip(): editing.parse_value(value) for name, _, value in pairs}
        # Among numbers, 0,5 is more likely a decimal comma than a list.
        listed = ", " in text or self.kind != "numbers"
        if self.kind in _TYPED_WITH_COMMAS and listed and len(editing.split_list(text)) > 1:
            bracketed = editing.parse_value(f"[{text}]")
            return bracketed if isinstance(bracketed, tuple) else text
        return editing.parse_value(text)


def _unbracketed(text: str) -> str:
    """The inside of one list; or else the text as it is."""
    return text[1:-1] if text[:1] + text[-1:] == "[]" and editing.split_list(text[1:-1]) else text


class Sheet(ABC):
    """Only what is typed is written; every other field stays exactly as it was."""

    def __init__(self, base: Model) -> None:
        self.base = base
        self.typed: dict[str, str] = {}

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def label(self) -> str:
        """What undo calls this edit. Empty if the sheet leaves the model alone."""

    @abstractmethod
    def fields(self) -> list[Field]: ...

    def model(self) -> Model:
        return self._with_typed(self.base)

    def text(self, field: Field, model: Model) -> str:
        return self.typed.get(field.key, editing.format_value(model.value(field.place)))

    def fault(self, field: Field) -> str | None:
        """Why a text could not go into the model at all."""
        return None

    def _with_typed(self, model: Model) -> Model:
        for field in self.fields():
            if field.key in self.typed and field.kind not in ("type", "name"):
                model = model.with_value(field.place, field.read(self.typed[field.key]))
        return model


def stray_fields(written: Any, parent: Place, known: list[Field]) -> list[Field]:
    """Keys that do not belong, so that they can be seen and cleared."""
    keys = {field.key for field in known}
    hint = "This key does not belong here. Clear it to remove it."
    written = written if isinstance(written, Mapping) else {}
    return [Field(key, (*parent, key), hint, "stray") for key in written if key not in keys]


class SettingsSheet(Sheet):
    @property
    def title(self) -> str:
        return "Settings"

    @property
    def label(self) -> str:
        return "the change of settings"

    def fields(self) -> list[Field]:
        methods = editing.methods()
        special: dict[str, dict[str, Any]] = {
            "outputs": {"kind": "outputs"},
            "reference": {"kind": "pairs"},
            "method": {
                "choices": tuple(methods),
                "terms": " ".join(f"{name}: {summary}" for name, summary in methods.items()),
            },
        }
        fields = [Field("title", ("title",), "A line that says what the model is.", "title")]
        for section, parameters in editing.SETTINGS.items():
            fields += [
                replace(Field.of(p, (section,)), **special.get(p.name, {})) for p in parameters
            ]
        hint = "Files whose components this model uses, with commas between."
        fields.append(Field("include", ("include",), hint, "texts"))
        for section in editing.SETTINGS:
            own = [field for field in fields if field.place[0] == section]
            for stray in stray_fields(self.base.value((section,)), (section,), own):
                fields.append(replace(stray, key=f"{section}.{stray.key}"))
        return fields
