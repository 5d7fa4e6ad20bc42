"""Makes docs/screenshot.svg by running the program. Run it as: python docs/screenshot.py"""

import asyncio
import os
import re
import tempfile
from pathlib import Path

from exactsim.tui.app import Workbench
from exactsim.tui.state.document import Document
from textual.pilot import Pilot

SIZE = 120, 34


async def press(pilot: Pilot[None], app: Workbench, *keys: str) -> None:
    await pilot.press(*keys)
    while app.bench.running:
        await pilot.pause(0.05)


async def picture() -> str:
    app = Workbench(Document.open("single-loop"))
    async with app.run_test(size=SIZE) as pilot:
        await press(pilot, app, "down", "down")
        await press(pilot, app, "p", "right", *["plus"] * 22)
        await pilot.pause()
        svg = app.export_screenshot(title="exact single-loop", simplify=True)
    # The picture should fetch no font, and keep its columns in viewers that drop leading spaces.
    svg = re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    return svg.replace("<svg ", '<svg xml:space="preserve" ', 1)


if __name__ == "__main__":
    os.environ.pop("NO_COLOR", None)
    with tempfile.TemporaryDirectory() as drafts:
        os.environ["XDG_STATE_HOME"] = drafts
        Path(__file__).with_suffix(".svg").write_text(asyncio.run(picture()), "utf-8")
