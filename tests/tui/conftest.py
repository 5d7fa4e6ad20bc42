import pytest
from workbench_user import User

# The closed loop is 4/(s^2 + 2s + 4): omega = 2, zeta = 0.5.
LOOP = """\
# A position servo.
title = "Servo"

[parameters]
Kp = 4  # the gain to tune

[blocks]
r = { type = "step" }
c = { type = "gain", in = "r - y", K = "Kp" }
y = { type = "tf", in = "c", G = "1/s(s+2)" }

[features]
reference = { y = "r" }
"""


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.delenv("VISUAL", raising=False)


@pytest.fixture
def loop_file(tmp_path):
    path = tmp_path / "loop.toml"
    path.write_text(LOOP)
    return path


@pytest.fixture
def start():
    users = []

    def started(*arguments, **options):
        users.append(User(*arguments, **options))
        return users[-1].do()

    yield started
    for user in users:
        user.bench.close()


@pytest.fixture
def user(start, loop_file):
    return start(loop_file)
