"""The Analysis page's forms. Of all that they ask, only [subsystems] goes into the model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...engine import Model, ModelError, Problem, editing
from ...engine.editing import Outline
from ..state.variables import OTHER, variables
from .sheets import Field, Sheet

_SECTION = ("subsystems",)
_HINTS = {
    "input": "The signal that the transfer function starts from: a source, or any other.",
    "output": "The signal that the transfer function ends at.",
    "loop": "The signal at which to open the loop, for its margins and frequency plots.",
    "time": "Make a nonlinear model linear as it is at this time, not at its steady state.",
    "locus of": "The value that the root locus varies. Without one, it is the one being tuned.",
    "locus over": "The two ends of the root locus, such as 0, 10.",
    "within": "A coupling is weak if, without it, no output moves by more than this share of "
    "its range, such as 1% or 0.01.",
    "drop": "The numbers of the couplings to judge together, such as 1, 3. They are the ones "
    "that the simplified model lacks.",
}
_NAME_HINT = "What this subsystem is called. With none named, the subsystems are found."
_MEMBERS_HINT = "Its blocks and equations, with commas between. Left empty, it is removed."


def asked(key: str, default: str, choices: tuple[str, ...] = ()) -> Field:
    return Field(key, ("", key), _HINTS[key], "text", "", default, choices)


def read_span(text: str, outline: Outline) -> tuple[float, float] | None:
    """Raises ModelError."""
    if not text:
        return None
    match [outline.number(part) for part in editing.split_list(text.replace("..", ","))]:
        case [float(low), float(high)]:
            return low, high
    raise ModelError([Problem(f'cannot take the locus over "{text}". Give two ends, as in 0, 10.')])


def read_share(text: str, outline: Outline) -> Any:
    """What is no number stays as it is, for the engine to refuse."""
    value = outline.number((text or "1%").removesuffix("%"))
    return text if value is None else value / 100 if text[-1:] in "%" else value


def read_numbers(text: str) -> list[Any] | None:
    return [editing.parse_value(part) for part in text.replace(",", " ").split()] or None


class QuestionSheet(Sheet):
    """What is typed goes into `texts`. `choices` tells what an empty field has come to mean."""

    def __init__(self, base: Model, texts: dict[str, str], choices: Mapping[str, str]) -> None:
        super().__init__(base)
        self.typed, self._choices = texts, choices
        self._signals = *base.blocks, *base.equations
        self._numbers = tuple(v.name for v in variables(base, Outline(base)) if v.rank < OTHER)

    @property
    def title(self) -> str:
        return "Analysis"

    @property
    def label(self) -> str:
        return ""

    def fields(self) -> list[Field]:
        chosen = self._choices
        return [
            *(
                asked(key, chosen.get(key, ""), self._signals)
                for key in ("input", "output", "loop")
            ),
            asked("time", "steady state"),
            asked("locus of", chosen.get("locus of", ""), self._numbers),
            asked("locus over", "1/100 to 100 times"),
        ]

    def model(self) -> Model:
        return self.base


class SubsystemsSheet(Sheet):
    """A name and a list for each subsystem, and always a spare pair."""

    def __init__(self, base: Model, texts: dict[str, str]) -> None:
        super().__init__(base)
        self._texts = texts
        written = base.value(_SECTION)
        self._written = list(written.items()) if isinstance(written, Mapping) else []
        self.typed = {key: texts[key] for key in ("within", "drop") if key in texts}

    @property
    def title(self) -> str:
        return "Subsystems"

    @property
    def label(self) -> str:
        return "the change to [subsystems]"

    def fields(self) -> list[Field]:
        fields = [asked("within", "1%"), asked("drop", "all that are weak")]
        signals = *self.base.blocks, *self.base.equations
        for k, name in enumerate(self._names(), 1):
            place = (*_SECTION, name)
            fields.append(Field(f"name {k}", ("", name), _NAME_HINT, "title", "", name))
            fields.append(Field(f"blocks {k}", place, _MEMBERS_HINT, "texts", choices=signals))
        return fields

    def text(self, field: Field, model: Model) -> str:
        what, _, k = field.key.partition(" ")
        pair = self._written[int(k) - 1 :][:1] if k else []
        return self.typed.get(
            field.key, editing.format_value(pair[0][what != "name"]) if pair else ""
        )

    def fault(self, field: Field) -> str | None:
        typed = self.typed.get(field.key, "").strip()
        refused = field.kind == "title" and typed and typed != field.place[1]
        return "is taken. Choose another name." if refused else None

    def model(self) -> Model:
        self._texts.update({key: self.typed.get(key, "") for key in ("within", "drop")})
        groups = {}
        for k, field in enumerate(self.fields()[3::2]):
            untouched = self._written[k][1] if k < len(self._written) else None
            typed = self.typed.get(field.key)
            groups[field.place[1]] = untouched if typed is None else field.read(typed)
        groups = {name: members for name, members in groups.items() if members is not None}
        return self.base.with_value(_SECTION, groups or None)

    def _names(self) -> list[str]:
        """Each is unlike the others, so that a name passed on the way to another does no harm."""
        numbers = (key.partition(" ")[2] for key, text in self.typed.items() if text)
        count = max([len(self._written), *map(int, filter(None, numbers))]) + 1
        names = [name for name, _ in self._written]
        while len(names) < count:
            spare = (f"part{k}" for k in range(len(names) + 1, 2 * count + 1))
            names.append(next(name for name in spare if name not in names))
        for k in range(count):
            typed = self.typed.get(f"name {k + 1}", "").strip()
            names[k] = typed if typed and typed not in names else names[k]
        return names
