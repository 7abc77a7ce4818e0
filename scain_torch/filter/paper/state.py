"""What the paper's model takes in a step, makes during it, and carries on."""

from __future__ import annotations

from typing import NamedTuple, Self

from torch import Tensor

from scain_torch.filter.batch import batched, tensor
from scain_torch.filter.landmarks import Landmarks
from scain_torch.filter.state import UNDECIDED, Hints, State, Turns

EXPIRED = 2**20


class Turn(NamedTuple):
    """`Turns` of length one, without the T axis."""

    own: Tensor
    total: Tensor
    mentioned: Tensor
    stated: Tensor | None
    denied: Tensor | None
    weight: Tensor
    vectors: Tensor | None
    angles: Tensor
    ids: Tensor | None
    hints: Hints

    @classmethod
    def only_of(cls, turns: Turns) -> Turn:
        assert turns.total is not None
        assert turns.weight is not None
        assert turns.angles is not None
        stated, denied = (v if v is None else v[:, 0] for v in (turns.stated, turns.denied))
        timed = turns.own[:, 0], turns.total[:, 0], turns.mentioned[:, 0], stated, denied
        return cls(*timed, turns.weight, turns.vectors, turns.angles, turns.ids, turns.hints)


@batched
class PaperState(State):
    """M is the window's words from earlier turns, and V the map's."""

    sense_angles: Tensor = tensor("BWSA")
    age: Tensor = tensor("BW")
    """Heard turns since each word was first tracked: the t of γ(t)."""
    reading: Tensor = tensor("BPWD")
    """The vector that each particle reads each word as."""
    mean: Tensor = tensor("BPWA")
    variance: Tensor = tensor("BPW", 1)
    told: Tensor = tensor("BW")
    """A sense has been stated or denied since the word's last mention."""
    talk_mean: Tensor = tensor("BA")
    talk_precision: Tensor = tensor("B")
    """The landmark of all the talk, if `newborn_from_talk`."""
    best_context: Tensor = tensor("BD")
    best_choice: Tensor = tensor("BW", UNDECIDED)
    best_mean: Tensor = tensor("BWA")
    best_variance: Tensor = tensor("BW", 1)
    window_ids: Tensor = tensor("BM", -1)
    window_age: Tensor = tensor("BM", EXPIRED)
    window_mean: Tensor = tensor("BPMA")
    window_variance: Tensor = tensor("BPM", 1)
    map_ids: Tensor = tensor("BV", -1)
    map_heard: Tensor = tensor("BV", -1)
    """The turn at which each was last heard."""
    map_mean: Tensor = tensor("BVA")
    map_variance: Tensor = tensor("BV", 1)

    def without_spare_room(self) -> Self:
        """A step grows the map for the worst case. This cuts it back, and waits for the device."""
        used = max(int((self.map_ids >= 0).sum(1).max()), 1)
        fields = (name for name, (axes, _) in self.LAYOUT.items() if "V" in axes)
        return self.replace(**{name: getattr(self, name)[:, :used] for name in fields})


class Window(NamedTuple):
    """This turn's N words, then the M earlier ones: ids and ages [B, L], landmarks [B, P, L]."""

    ids: Tensor
    age: Tensor
    landmarks: Landmarks


class Branches(NamedTuple):
    """Each particle's K children [B, P, K, ...]; the last is its new interpretation."""

    choice: Tensor
    """The senses that they are weighed with, before that interpretation."""
    outcome: Tensor
    """Those that they go on with."""
    log_prior: Tensor
    alive: Tensor
    born: Tensor
    """The word [B, P, W] that the last child interprets anew."""
    hears: Tensor
    """The conversations [B] that hear anything."""


class Children(NamedTuple):
    """The same children, once they have heard the turn."""

    choice: Tensor
    reading: Tensor
    landmarks: Landmarks
    context: Tensor
    """Children that read no word differently may share one."""
    log_weight: Tensor
    window: Window
    """The content words, which a particle's children share."""
