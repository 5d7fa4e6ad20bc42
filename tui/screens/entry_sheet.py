"""The sheet of one block, parameter, matrix or equation."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain, count
from typing import NamedTuple

from ...engine import Model, editing
from ...engine.editing import Outline, Place
from .sheets import Field, Sheet, stray_fields


class OtherKind(NamedTuple):
    """A kind of entry that is not a block. It has one field."""

    section: str
    summary: str
    kind: str
    hint: str
    name: str
    start: float | str


OTHER_KINDS: Mapping[str, OtherKind] = {
    "parameter": OtherKind(
        "parameters",
        "A named number, which any field can use.",
        "number",
        "A number, or an expression of other parameters.",
        "k",
        1,
    ),
    "matrix": OtherKind(
        "matrices",
        "A matrix of transfer functions, for equations to use.",
        "matrix",
        "Rows of functions of s, such as [[2/s, 1/(s+1)], [0, 1]].",
        "G",
        1,
    ),
    "equation": OtherKind(
        "equations",
        "A signal, or a vector of them, given by a formula.",
        "formula",
        "Signals and matrices, such as u - y or G * e.",
        "y",
        0,
    ),
}

_CONTROLLERS = ("pi", "pid")
_USUAL_NAMES = {
    **dict.fromkeys((*_CONTROLLERS, "lead_lag", "discrete"), "c"),
    **{"sum": "e", "gain": "g", "source": "r", "linear": "y"},
}
_NAME_HINT = "What others call it. A block's name is its output signal. Renaming updates every use."


def kind_of(model: Model, entry: Place) -> str:
    others = (kind for kind, other in OTHER_KINDS.items() if other.section == entry[0])
    return next(others, None) or editing.format_value(model.value((*entry, "type")))


def free_name(model: Model, wish: str) -> str:
    stem = wish.partition("[")[0].rstrip("0123456789")
    names = chain([wish], (f"{stem}{number}" for number in count(2)))
    if editing.name_fault(Model(), "blocks", f"{stem}2"):
        return free_name(model, "x")
    return next(name for name in names if not editing.name_fault(model, "blocks", name))


class EntrySheet(Sheet):
    """With no `entry`, a new one, which follows `after` and exists once it has a kind."""

    def __init__(self, base: Model, entry: Place | None, after: Place | None = None) -> None:
        super().__init__(base)
        self._entry, self._after = entry, after
        self._outline = Outline(base)
        self.types = self._outline.types
        self.kind = self._first_kind = kind_of(base, entry) if entry else ""
        self._name = entry[1] if entry else ""
        self._offered: dict[str, str] = {}

    @property
    def is_new(self) -> bool:
        return self._entry is None

    @property
    def has_type(self) -> bool:
        return self._entry is None or self._entry[0] == "blocks"

    @property
    def _section(self) -> str:
        other = OTHER_KINDS.get(self.kind)
        return self._entry[0] if self._entry else other.section if other else "blocks"

    @property
    def place(self) -> Place:
        typed = self.typed.get("name", self._name).strip()
        return self._section, self._name if self._name_fault() else typed

    @property
    def title(self) -> str:
        noun = "Block" if self._section == "blocks" else self.kind.capitalize()
        return f"{noun} {self.place[1]}" if self._name else "New"

    @property
    def label(self) -> str:
        return f"{'adding' if self.is_new else 'editing'} {self.place[1]}"

    def set_kind(self, kind: str) -> None:
        self.kind = kind
        if self.is_new:
            self._name = free_name(self.base, self._usual_name())
            self._offered = self._usual_input()

    def fields(self, kind: str | None = None) -> list[Field]:
        """`kind` asks what the fields would be for another kind."""
        kind, place = self.kind if kind is None else kind, self.place
        fields = [Field("type", (*place, "type"), "", "type")] if self.has_type else []
        fields.append(Field("name", place, _NAME_HINT, "name"))
        if (other := OTHER_KINDS.get(kind)) and (self.is_new or not self.has_type):
            return [*fields, Field("value", place, other.hint, other.kind)]
        declared = self.types.get(kind)
        if declared and declared.inputs.least:
            later = "It may name a block that you have yet to add."
            fields.append(Field("in", (*place, "in"), declared.inputs.hint, "signals", later))
        fields += [Field.of(each, place) for each in (declared.parameters if declared else ())]
        if self._entry and kind == self._first_kind:
            fields += stray_fields(self.base.value(self._entry), place, fields)
        return fields

    def text(self, field: Field, model: Model) -> str:
        if field.kind == "type":
            return self.kind
        return (
            self.typed.get("name", self._name)
            if field.kind == "name"
            else super().text(field, model)
        )

    def fault(self, field: Field) -> str | None:
        return self._name_fault() if field.kind == "name" else None

    def model(self) -> Model:
        """Always made from the base, so that a name passed on the way to another does no harm."""
        if self.is_new and not self.kind:
            return self.base
        place = self.place
        start = self._existing(place) if self._entry else self._new(place)
        model = self._with_typed(start)
        # An entry cannot be empty: clearing its one field would remove it.
        return start.with_value(place, "") if model.value(place) is None else model

    def _existing(self, place: Place) -> Model:
        model = self.base if place[1] == self._name else self.base.renamed(self._name, place[1])
        if self.kind == self._first_kind:
            return model
        written, keys = model.value(place), {field.key for field in self.fields()}
        kept = (
            {k: v for k, v in written.items() if k in keys} if isinstance(written, Mapping) else {}
        )
        return model.with_value(place, {"type": self.kind, **kept} | {"type": self.kind})

    def _new(self, place: Place) -> Model:
        other = OTHER_KINDS.get(self.kind)
        model = self.base.with_value(
            place, other.start if other else {"type": self.kind, **self._offered}
        )
        if not model.features and (set_point := self._set_point(place[1])):
            model = model.with_value(("features", "reference"), {place[1]: set_point})
        if self._after and self._after[0] == place[0]:
            return model.moved(place, list(self.base.value(place[:1])).index(self._after[1]) + 1)
        return model

    def _set_point(self, name: str) -> str | None:
        """The source that a block already compares the new signal with, as in r - y."""
        for block in self.base.blocks:
            terms = str(self.base.value(("blocks", block, "in"))).replace(" ", "").split("-")
            source = self._outline.declared(terms[0]) if terms[1:] == [name] else None
            if source and not source.inputs.least:
                return terms[0]
        return None

    def _name_fault(self) -> str | None:
        name = self.typed.get("name", self._name).strip()
        return None if name == self._name else editing.name_fault(self.base, self._section, name)

    def _usual_name(self) -> str:
        if other := OTHER_KINDS.get(self.kind):
            return other.name
        family = self.types[self.kind].family
        return _USUAL_NAMES.get(self.kind) or _USUAL_NAMES.get(family, "u")

    def _usual_input(self) -> dict[str, str]:
        """The block above; or, for a controller under a source, the error of a loop."""
        declared = self.types.get(self.kind)
        if not (declared and declared.inputs.least == 1 and self._after):
            return {}
        section, above = self._after
        if section not in ("blocks", "equations"):
            return {}
        feeder = self._outline.declared(above)
        closes_loop = self.kind in _CONTROLLERS and feeder and not feeder.inputs.least
        return {"in": f"{above} - y" if closes_loop and above != "y" else above}
