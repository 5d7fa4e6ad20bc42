"""The forms of [sweep], [optimize] and [shoot]. Values to vary are listed, not typed by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

from ...engine import Model, editing
from ...engine.editing import Outline, Place
from ..render.features import FEATURES
from ..state.variables import OTHER, variables
from .sheets import Field, Sheet, stray_fields

_MOST_OFFERED = 30
_VALUES_HINT = (
    "The values to run: a list such as 1, 2, 5; a range such as 1..5:0.5; linspace(1, 5, 9) or "
    "geomspace(0.1, 100, 7). Left empty, it is not varied."
)
_BOUNDS_HINT = "The least and the greatest to try, such as 0.1, 10. Left empty, it is not varied."


class StudySheet(Sheet):
    """`wanted` is a value to list, however unlikely a choice it is."""

    section: ClassVar[str]
    varied: ClassVar[Place] = ()
    """The table whose keys are the names of values."""

    def __init__(self, base: Model, wanted: str | None = None) -> None:
        if self.varied and isinstance(table := base.value(self.varied), Mapping):
            base = base.with_value(self.varied, _flat(table))
        super().__init__(base)
        self._wanted = wanted
        self._known = {each.name: each for each in variables(base, Outline(base))}
        self._fields = self._listed()

    @property
    def title(self) -> str:
        return self.section.capitalize()

    @property
    def label(self) -> str:
        return f"the change to [{self.section}]"

    def fields(self) -> list[Field]:
        return self._fields

    def model(self) -> Model:
        model = super().model()
        for place in filter(None, (self.varied, (self.section,))):
            model = model if model.value(place) else model.with_value(place, None)
        return model

    def _listed(self) -> list[Field]:
        raise NotImplementedError

    def _value_fields(self, kind: str, hint: str, prefix: str = "") -> list[Field]:
        """Those that are varied already come first, in the order that they have."""
        written = self.base.value(self.varied)
        offered = [name for name, each in self._known.items() if each.rank < OTHER]
        names = [
            *(written if isinstance(written, Mapping) else ()),
            *filter(None, [self._wanted]),
            *offered[:_MOST_OFFERED],
        ]
        fields = []
        for name in dict.fromkeys(names):
            known = self._known.get(name)
            now = f"now {known.value}" if known and known.value else ""
            terms = known.meaning if known else ""
            fields.append(Field(prefix + name, (*self.varied, name), hint, kind, terms, now))
        return fields

    def _with_strays(self, fields: list[Field], *others: str) -> list[Field]:
        place = (self.section,)
        strays = stray_fields(self.base.value(place), place, fields)
        return fields + [stray for stray in strays if stray.key not in others]

    def _words(self, *groups: Iterable[str]) -> tuple[str, ...]:
        signals = *self.base.blocks, *self.base.equations
        return (*(word for group in groups for word in group), *signals)


class SweepSheet(StudySheet):
    section, varied = "sweep", ("sweep",)

    def _listed(self) -> list[Field]:
        return self._value_fields("values", _VALUES_HINT)


class OptimizeSheet(StudySheet):
    section, varied = "optimize", ("optimize", "vary")

    def _listed(self) -> list[Field]:
        words = self._words(FEATURES, self._known)
        features = f"The features: {' '.join(list(FEATURES)[1:])}."
        searches = editing.searches()
        fields = [
            Field(
                "minimize",
                ("optimize", "minimize"),
                "What to make least: any expression of features, such as itae(y) + 0.1*maximum(u).",
                "text",
                features,
                choices=words,
            ),
            Field(
                "subject_to",
                ("optimize", "subject_to"),
                "Conditions, with commas between, such as overshoot(y) <= 5, maximum(u) < 2.",
                "texts",
                features,
                choices=words,
            ),
            Field(
                "method",
                ("optimize", "method"),
                "How to search. The simplex copes best with corners in the objective.",
                "text",
                f"One of: {', '.join(searches)}.",
                searches[0],
                searches,
            ),
        ]
        return self._with_strays(fields, "vary") + self._value_fields(
            "bounds", _BOUNDS_HINT, "vary "
        )


class ShootSheet(StudySheet):
    section = "shoot"

    def _listed(self) -> list[Field]:
        likely = [name for name, each in self._known.items() if each.rank < OTHER]
        fields = [
            Field(
                "unknowns",
                ("shoot", "unknowns"),
                "The values to find, with commas between. The model's own are the first guess.",
                "texts",
                f"Here: {', '.join(likely[:_MOST_OFFERED])}." if likely else "",
                choices=tuple(self._known),
            ),
            Field(
                "targets",
                ("shoot", "targets"),
                "What signals must be at the end, such as y = 1, v = 0. One for each unknown.",
                "pairs",
            ),
        ]
        duration = next(p for p in editing.SETTINGS["simulation"] if p.name == "duration")
        end = Field.of(duration, ("simulation",))
        hint = "The time at which the targets hold. It is the model's own duration."
        return [*self._with_strays(fields), replace(end, hint=hint, terms="")]


def _flat(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads an unquoted c.K as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = value if value and isinstance(value, Mapping) else None
        flat |= {f"{key}.{name}": item for name, item in inner.items()} if inner else {key: value}
    return flat
