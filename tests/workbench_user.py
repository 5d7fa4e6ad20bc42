"""Two ways to use the full-screen program: in this process, and on a real pseudo-terminal."""

import contextlib
import fcntl
import os
import re
import select
import struct
import subprocess
import sys
import termios
import threading
import time

from exactsim.tui.app import PAGES
from exactsim.tui.screens.desk import Desk
from exactsim.tui.screens.files import Files
from exactsim.tui.state.bench import Bench
from exactsim.tui.state.document import Document

PATIENCE = 30
EXACT = [sys.executable, "-m", "exactsim.tui"]

_ESCAPES = re.compile(r"\x1b\[[0-9;?<>=$ ]*[A-Za-z]")


def keys(script):
    """'a pi<enter>' is the keys a, space, p, i and enter."""
    return [named or letter for named, letter in re.findall(r"<([a-z+0-9]+)>|(.)", script)]


class User:
    """Presses keys and reads the screen, with no terminal and so with no waiting for one."""

    def __init__(self, source=None, size=(80, 24), ascii_only=False):
        self.size, self.has_left = size, False
        self.bench = Bench(Document.open(str(source)) if source else Document())
        self.desk = Desk(self.bench, self, PAGES, ascii_only)
        self.files = Files(self.desk)
        self.files.offer_unsaved_work()
        self._news = threading.Event()
        self.bench.start(self._news.set)

    def exit(self):
        self.has_left = True

    def suspend(self):
        return contextlib.nullcontext()

    @property
    def model(self):
        return self.bench.model

    def press(self, script):
        """Does not wait for the run that the keys may start."""
        for key in keys(script):
            self.desk.press(key)
            self.look()
        return self

    def do(self, script=""):
        self.press(script).wait(lambda: not self.bench.busy)
        return self

    def fill(self, **texts):
        """Types into the open form's fields, which are named from the top down."""
        for key, text in texts.items():
            form = self.desk.views[-1]
            keys = [field.key for field in form.sheet.fields()]
            self.press("<down>" * (keys.index(key) - keys.index(form.field.key)) + text)
        return self

    def wait(self, done):
        deadline = time.monotonic() + PATIENCE
        while True:
            # A page asks for the work that it needs when it is drawn.
            screen = self.look()
            if done():
                return self
            assert time.monotonic() < deadline, screen
            self._news.wait(0.3)
            self._news.clear()
            self.bench.collect()

    def look(self):
        return "\n".join(row.text.rstrip() for row in self.desk.paint(*self.size))


class Terminal:
    """A program on a pseudo-terminal that is its controlling one, as under sshd."""

    def __init__(self, command, size=(80, 24), **environment):
        self._master, slave = os.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", size[1], size[0], 0, 0))
        inherited = {
            k: v for k, v in os.environ.items() if k not in ("COLUMNS", "LINES", "NO_COLOR")
        }
        self.process = subprocess.Popen(
            command,
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env={**inherited, "TERM": "xterm-256color", "LC_ALL": "C.UTF-8", **environment},
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(slave)
        self.received, self.last_arrival = b"", 0.0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.hang_up()

    def hang_up(self):
        if self._master is not None:
            os.close(self._master)
            self._master = None

    def send(self, text):
        self.received = b""
        os.write(self._master, text.encode())

    def read(self, seconds):
        """What arrives first within the time; nothing if all is quiet."""
        try:
            ready = select.select([self._master], [], [], seconds)[0]
            data = os.read(self._master, 1 << 16) if ready else b""
        except OSError:
            return b""
        if data:
            self.received, self.last_arrival = self.received + data, time.perf_counter()
        return data

    def expect(self, text):
        while text not in _ESCAPES.sub("", self.received.decode(errors="replace")):
            assert self.read(PATIENCE), f"{text!r} never came: {self.received[-2000:]!r}"

    def settle(self, quiet=0.3):
        while self.read(quiet):
            pass
