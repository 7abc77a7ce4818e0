"""A new interpretation that is made of all the talk, as in `paper_chat`."""

from dataclasses import replace

import pytest
import torch
from torch.testing import assert_close

from scain_torch import SCAIN, Tracker
from scain_torch.filter.config import PRESETS
from scain_torch.filter.sphere import to_sphere
from tests.samples import BIRD, GLOSSARY, INVENTORY, MACHINE, ORIGAMI, hear_all

CHAT = replace(PRESETS["paper_chat"], particles_per_sense=4)


def heard(config, vectors, own=()):
    model = SCAIN(vectors.shape[-1], config).double()
    state = model.start(torch.eye(vectors.shape[-1])[None, None, 2:4].double(), tracked=True)
    for time, words in enumerate(vectors):
        state = model(state, model.turn(words[None], own=time in own))
    return model, state


def test_the_talks_landmark_is_the_weighted_mean_of_both_speakers_turns():
    vectors = torch.randn(6, 3, 12, generator=torch.Generator().manual_seed(0)).double()
    vectors[..., 0] += 9  # Far from the longitude's wrap.
    model, state = heard(replace(CHAT, talk_variance=0.0), vectors, own={1, 4})
    totals = vectors.sum(1)
    weights = totals.norm(dim=1)
    assert_close(state.talk_mean[0], weights @ to_sphere(totals, model.metric) / weights.sum())
    assert_close(state.talk_precision[0], weights.sum())
    _, state = heard(replace(CHAT, kalman=False), vectors)
    assert_close(state.talk_mean[0], to_sphere(totals[-1], model.metric))


def test_talk_unlike_every_sense_is_new_and_talk_like_one_is_not():
    for talk, sense in ((ORIGAMI, "<new>"), (BIRD * 2, "bird"), (MACHINE * 2, "machine")):
        assert hear_all(Tracker(INVENTORY, CHAT), talk)["crane"][sense] > 0.5


def test_without_the_kl_term_it_is_not():
    assert hear_all(Tracker(INVENTORY, replace(CHAT, novelty_share=0.0)), ORIGAMI)["crane"][
        "<new>"
    ] == pytest.approx(0, abs=0.2)


def test_particles_that_hold_a_new_interpretation_have_the_talks_landmark():
    tracker = Tracker(INVENTORY, CHAT)
    hear_all(tracker, ORIGAMI)
    state = tracker.state
    held = state.mean[0, state.choice[0, :, 0] == 0, 0]
    assert len(held)
    assert (torch.cosine_similarity(held, state.talk_mean) > 0.99).all()


def test_a_sense_that_every_particle_has_lost_comes_back_only_by_reconsidering():
    def machine(config):
        tracker = Tracker(INVENTORY, config)
        tracker.hear(BIRD[0], stated={"crane": "bird"})
        return hear_all(tracker, MACHINE * 3)["crane"]["machine"]

    assert machine(CHAT) > 0.5
    assert machine(replace(CHAT, reconsidering=0.0, new_ceiling=0.0)) == 0


@pytest.mark.parametrize("sense", ["bird", "<new>"])
def test_what_is_told_holds_until_the_next_mention(sense):
    tracker = Tracker(GLOSSARY, CHAT)
    tracker.hear("a crane and a python")
    tracker.tell("crane", sense)
    assert hear_all(tracker, ["it lifts heavy loads"] * 4)["crane"][sense] == pytest.approx(1)
