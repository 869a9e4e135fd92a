"""Keep the program of a pass for the next one, since making it takes longer than a short pass."""

from collections.abc import Callable, Hashable
from operator import is_

from ..basis.base import Field, Frame
from ..basis.program import Program


class Plans:
    """A program reads its fields' tables and its frames when it runs.

    So it serves for as long as the fields are the same objects, which are renewed in place. It has
    copies of the frames, which are brought up to date here.
    """

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[Program, list[Field], list[Frame], list[Frame]]] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy of a simulation makes programs of its own."""
        return Plans, ()

    def kept(self, kind: Hashable, fields: list[Field], frames: list[Frame]) -> Program | None:
        """The program of this `kind`, brought to these frames, if it has these fields."""
        if (kept := self._kept.get(kind)) is None or not all(map(is_, fields, kept[1])):
            return None
        program, _, earlier, copies = kept
        for number, frame in enumerate(frames):
            if frame is not earlier[number]:
                earlier[number], (center, rotation) = frame, copies[number]
                center[:] = frame.center
                if rotation is not None:
                    rotation[:] = frame.rotation
        return program

    def make(
        self,
        kind: Hashable,
        fields: list[Field],
        frames: list[Frame],
        build: Callable[[list[Frame]], Program],
    ) -> Program:
        """`kind` stands for all else that `build` depends on. That gets copies of the frames."""
        copies = [Frame(x.copy(), turn if turn is None else turn.copy()) for x, turn in frames]
        if (program := build(copies)).can_be_kept:
            self._kept[kind] = program, fields, frames, copies
        return program
