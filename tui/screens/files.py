"""Opening, saving, reloading, recovering and quitting, none of which may lose work."""

from __future__ import annotations

import os
import shlex
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from textual.app import SuspendNotSupported

from ...engine import Model, ModelError, editing, examples, load
from ..render.text import wrapped
from ..state.document import Document
from ..state.recovery import Draft, abandoned_drafts
from .desk import Desk
from .dialogs import Option, Picker, Prompt, Question, Reader
from .view import Command

Action = Callable[[], object]


def typed_path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on an unknown ~name)


def rest_of_path(text: str) -> str:
    """What all the files that begin with `text` go on with."""
    folder, begun = os.path.split(text)
    try:
        found = [file for file in typed_path(folder).iterdir() if file.name.startswith(begun)]
        names = [file.name + os.sep * file.is_dir() for file in found] if begun else []
    except (OSError, ValueError):
        return ""
    return os.path.commonprefix(names)[len(begun) :]  # noqa: RUF071 (letters are meant)


def ask_for_path(
    desk: Desk, title: str, hint: str, text: str, write: Callable[[Path], str | None]
) -> None:
    """Asks before another file is replaced. `write` returns what went wrong."""
    suffix = Path(text).suffix

    def replace(path: Path) -> None:
        if fault := write(path):
            ask_for_path(desk, title, hint, str(path), write)
            desk.say(fault, fault=True)

    def accept(text: str) -> str | None:
        path = typed_path(text)
        if path.name and not path.suffix and not os.path.isdir(path):  # noqa: PTH112
            path = path.with_name(path.name + suffix)
        if not os.path.isfile(path):  # noqa: PTH113 (Path's raises on a name that is too long)
            return write(path)
        answer = Command("y", "Replace it", partial(replace, path), "replace")
        desk.show(Question(desk, title, f"{path} exists already.", answer))
        return None

    desk.show(Prompt(desk, title, hint, text, accept, rest_of_path))


class Files:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._bench = desk, desk.bench

    @property
    def _document(self) -> Document:
        return self._bench.document

    def save(self, then: Action = lambda: None) -> None:
        def write(path: Path) -> None:
            if fault := self._write(then, path):
                self.save_as(then)
                self._desk.say(fault, fault=True)

        if not (path := self._document.path):
            self.save_as(then)
        elif self._document.would_overwrite():
            self._ask(
                "Save",
                f"{self._document.name} has been changed by another program.",
                Command("y", "Replace it with this model", partial(write, path), "replace"),
                Command("S", "Save under another name", partial(self.save_as, then), "save as"),
            )
        else:
            write(path)

    def save_as(self, then: Action = lambda: None) -> None:
        path, name = self._document.path, self._document.name
        if path:
            name = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
        hint = "The file's name, ending in .toml."
        ask_for_path(
            self._desk,
            "Save as",
            hint,
            name if path else f"{name}.toml",
            partial(self._write, then),
        )

    def quit(self) -> None:
        def leave() -> None:
            self._bench.keeper.drop()
            self._desk.terminal.exit()

        self._when_safe("Quit", leave)

    def choose_model(self, title: str = "Open") -> None:
        def opener(source: str | None) -> Action:
            return partial(self._open, source)

        options = [
            Option(partial(self._offer, draft), draft.name, f"unsaved work, {_when(draft)}")
            for draft in abandoned_drafts()
        ]
        options.append(Option(opener(None), "New model", "start with no blocks"))
        with suppress(OSError):
            names = sorted(file.name for file in Path().glob("*.toml"))
            options += [
                Option(opener(n), n, "in this folder") for n in names if n != "pyproject.toml"
            ]
        for name, text in examples().items():
            detail = f"example: {editing.parse_model(text).title}"
            options.append(Option(opener(name), name, detail))
        options.append(Option(self._ask_which_file, "Another file", "type its path"))
        self._desk.show(Picker(self._desk, title, options, lambda action: action()))

    def offer_unsaved_work(self) -> None:
        drafts = abandoned_drafts()
        if own := next((draft for draft in drafts if draft.belongs_to(self._document)), None):
            self._offer(own)
        elif drafts:
            self._desk.say(f"There is unsaved work on {drafts[0].name}. Press o to get it back.")

    def watch(self) -> bool:
        """Follows a change that another program made to the file. True if there was one."""
        if len(self._desk.views) > 1 or not self._document.changed_on_disk():
            return False
        name, unsaved = self._document.name, self._document.unsaved
        try:
            found = self._document.read_disk()
        except ModelError as error:
            self._desk.say(f"The file has changed, but is not reloaded: {error.problems[0]}", True)
            return True
        self._bench.follow()
        if found and unsaved and self._document.unsaved:
            self._ask(
                "Reload",
                f"{name} has been changed by another program, and you have unsaved edits.",
                Command(
                    "R",
                    "Reload it; u brings your edits back",
                    partial(self._reload, found),
                    "reload",
                ),
                Command("escape", "Keep your version", lambda: None, "keep mine"),
            )
        elif found:
            self._reload(found)
        return True

    def edit_as_text(self, afresh: bool = True) -> None:
        """The editor works on the draft, so that what it writes is recovered like any edit."""
        keeper = self._bench.keeper
        if afresh:
            keeper.keep(self._document)
            keeper.flush()
        fault = keeper.fault or self._run_editor(keeper.file)
        if fault:
            self._desk.say(f"The editor could not be used: {fault}.", fault=True)
            self._bench.follow()
            return
        try:
            model = editing.placed(load(keeper.file), self._document.path)
        except ModelError as error:
            self._ask(
                "The text cannot be read",
                "\n".join(f"Line {problem.line}: {problem.message}" for problem in error.problems),
                Command(
                    "E enter escape",
                    "Go back to the editor",
                    partial(self.edit_as_text, False),
                    "edit",
                ),
                Command("d", "Discard what was done in the editor", self._bench.follow, "discard"),
            )
        else:
            self._bench.edit(model, "the edit as text")

    def _run_editor(self, file: Path) -> str | None:
        editor = os.environ.get("VISUAL") or os.environ.get("EDITOR") or "vi"
        fault = None
        try:
            with self._desk.terminal.suspend():
                # An error that left this block would leave the screen suspended.
                try:
                    subprocess.run([*shlex.split(editor), str(file)], check=False)
                except (OSError, ValueError) as error:
                    reason = getattr(error, "strerror", None) or error
                    fault = f"{editor}: {reason}. Set EDITOR to the one you use"
        except SuspendNotSupported:
            return "this terminal cannot be handed to another program"
        return fault

    def _ask(self, title: str, text: str, *answers: Command) -> None:
        self._desk.show(Question(self._desk, title, text, *answers))

    def _when_safe(self, title: str, action: Action) -> None:
        if not self._document.unsaved:
            action()
            return
        self._ask(
            title,
            f"{self._document.name} has unsaved edits.",
            Command("s", "Save them first", partial(self.save, action), "save"),
            Command("d", "Discard them", action, "discard"),
        )

    def _write(self, then: Action, path: Path) -> str | None:
        try:
            self._document.save(path)
        except ModelError as error:
            return str(error)
        self._bench.follow()
        self._desk.say(f"Saved {path.name}.")
        then()
        return None

    def _reload(self, model: Model) -> None:
        self._bench.edit(model, "the reload")
        self._desk.say(f"Reloaded {self._document.name}, which another program changed.")

    def _ask_which_file(self) -> None:
        def accept(text: str) -> str | None:
            path = typed_path(text)
            if not os.path.lexists(path):
                return "There is no such file. Check the name and the folder."
            self._open(str(path))
            return None

        self._desk.show(
            Prompt(self._desk, "Open", "Tab completes a name.", "", accept, rest_of_path)
        )

    def _open(self, source: str | None) -> None:
        def take() -> None:
            # Read only now: saving first may just have changed this very file.
            try:
                self._take(Document.open(source) if source else Document())
            except ModelError as error:
                self._explain(error)

        self._when_safe("Open", take)

    def _take(self, document: Document) -> None:
        self._bench.open(document)
        self._desk.start_afresh()

    def _explain(self, error: ModelError) -> None:
        texts = [str(problem) for problem in error.problems]
        reader = Reader(
            self._desk, "Not opened", lambda w: [r for t in texts for r in wrapped(t, w)]
        )
        self._desk.show(reader)

    def _offer(self, draft: Draft) -> None:
        recover = partial(self._when_safe, "Recover", partial(self._recover, draft))
        self._ask(
            "Unsaved work",
            f"Edits to {draft.path or draft.name} were left unsaved, {_when(draft)}.",
            Command("enter r", "Recover them", recover, "recover"),
            Command("D", "Discard them for good", draft.discard, "discard"),
            Command("escape", "Leave them for later", lambda: None, "later"),
        )

    def _recover(self, draft: Draft) -> None:
        try:
            model = editing.placed(load(draft.file), draft.path)
        except ModelError as error:
            self._explain(error)
            return
        document = Document(editing.placed(Model(), draft.path), draft.name)
        with suppress(ModelError):
            if draft.path or draft.name in examples():
                document = Document.open(str(draft.path or draft.name))
        self._take(document)
        self._bench.edit(model, "the recovery")
        self._bench.keeper.flush()
        if not self._bench.keeper.fault:
            draft.discard()
        self._desk.say("Your edits are back, and not yet saved.")


def _when(draft: Draft) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(draft.written))
