"""Write the pages that follow from the program, and the notebook: python docs/generate.py"""

import json
import re
import runpy
from pathlib import Path

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by docs/generate.py from the source. Edit that, and not this page. -->\n"


def notebook(page: Path) -> str:
    """The page's Python blocks become cells. Its pictures are left out, since those draw them."""
    text = re.sub(r"^!\[.*\n", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    kinds = [
        {"cell_type": "markdown"},
        {"cell_type": "code", "execution_count": None, "outputs": []},
    ]
    cells = [
        kinds[index % 2] | {"metadata": {}, "source": part.strip().splitlines(keepends=True)}
        for index, part in enumerate(re.split(r"```python\n(.*?)```", text, flags=re.DOTALL))
        if part.strip()
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    book = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(book, indent=1, ensure_ascii=False) + "\n"


def pages() -> dict[Path, str]:
    tutorial = DOCS / "tutorials" / "noise.md"
    return {tutorial.with_suffix(".ipynb"): notebook(tutorial)} | {
        DOCS / "reference" / f"{script.stem.replace('_', '-')}.md": NOTICE
        + runpy.run_path(str(script))["page"]()
        for script in (DOCS / "generators").glob("*.py")
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
