"""List the ready-made runs, and copy one for editing."""

from dataclasses import dataclass
from pathlib import Path

from ..support.errors import InputError, suggestion
from ..support.files import write_text

READY_FOLDER = Path(__file__).with_name("ready")


def ready_made() -> dict[str, Path]:
    return {path.stem: path for path in sorted(READY_FOLDER.glob("*.toml"))}


@dataclass(frozen=True)
class ReadyRuns:
    """`descriptions` says what each ready-made run shows. `path` is the copy, if one was made."""

    descriptions: dict[str, str]
    path: Path | None = None

    def __repr__(self) -> str:
        if self.path is not None:
            return f"Wrote {self.path}. Next: halowake check {self.path}"
        width = max(map(len, self.descriptions))
        rows = "".join(f"{name:<{width}}  {text}\n" for name, text in self.descriptions.items())
        return f"{rows}\nCopy one here with: halowake init NAME"


def init(name: str | None = None, *, overwrite: bool = False) -> ReadyRuns:
    """List the ready-made runs, or copy one to NAME.toml here. This is `halowake init`."""
    texts = {name: path.read_text(encoding="utf-8") for name, path in ready_made().items()}
    descriptions = {name: text.splitlines()[0].lstrip("# ") for name, text in texts.items()}
    if name is None:
        return ReadyRuns(descriptions)
    name = name.removesuffix(".toml")
    target = Path(f"{name}.toml")
    if name not in texts:
        raise InputError(f"there is no ready-made run '{name}'. {suggestion(name, texts)}")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists already. Move it away, or add --overwrite.")
    try:
        write_text(target, texts[name])
    except OSError as error:
        raise InputError(
            f"cannot write {target}: {error.strerror}. Try in another folder."
        ) from None
    return ReadyRuns(descriptions, target)
