"""Write the reference pages that follow from the program itself: python docs/generate.py"""

import runpy
from pathlib import Path

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by docs/generate.py from the source. Edit that, and not this page. -->\n"


def pages() -> dict[Path, str]:
    return {
        DOCS / "reference" / f"{script.stem.replace('_', '-')}.md": NOTICE
        + runpy.run_path(str(script))["page"]()
        for script in (DOCS / "generators").glob("*.py")
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
