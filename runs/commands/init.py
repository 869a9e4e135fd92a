"""halowake init: list the ready-made runs, or copy one."""

import sys
from pathlib import Path

from ...support.errors import suggestion
from ...support.files import write_text
from ...support.mpi import launcher_rank
from ..job.failures import BAD_INPUT
from ..run_file import ready_made


def init(name: str | None, overwrite: bool) -> int:
    """The exit status."""
    if launcher_rank() > 0:
        return 0
    texts = {name: path.read_text(encoding="utf-8") for name, path in ready_made().items()}
    if name is None:
        width = max(map(len, texts))
        for known, text in texts.items():
            print(f"{known:<{width}}  {text.splitlines()[0].lstrip('# ')}")
        print("\nCopy one here with: halowake init NAME")
        return 0
    name = name.removesuffix(".toml")
    target = Path(f"{name}.toml")
    if name not in texts:
        problem = f"there is no ready-made run '{name}'. {suggestion(name, texts)}"
    elif target.exists() and not overwrite:
        problem = f"{target} exists already. Move it away, or add --overwrite."
    else:
        try:
            write_text(target, texts[name])
        except OSError as error:
            problem = f"cannot write {target}: {error.strerror}. Try in another folder."
        else:
            print(f"Wrote {target}. Next: halowake check {target}")
            return 0
    print(f"error: {problem}", file=sys.stderr)
    return BAD_INPUT
