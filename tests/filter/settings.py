"""Settings spelled out in full, so that retuning a default changes no test."""

from dataclasses import replace

import pytest

from scain_torch import PaperConfig, PosteriorConfig

PAPER = PaperConfig(
    own_rate=0.4,
    other_rate=0.7,
    word_share=0.8,
    kalman=True,
    prior_variance=1.3,
    process_variance=0.02,
    observation_variance=0.4,
    innovation_share=1.5,
    particles_per_sense=3,
    max_particles=60,
    max_branches=16,
    context_noise=0.03,
    word_noise=0.05,
    window=1,
    attenuation=0.6,
    map_size=64,
    sharpness=6.0,
    literal_weight=False,
    epsilon=1e-4,
    novelty_share=0.05,
    new_ceiling=0.3,
    new_delay=2.0,
)

POSTERIOR = PosteriorConfig(
    own_rate=0.2,
    other_rate=0.35,
    kalman=True,
    prior_variance=1.3,
    process_variance=0.2,
    observation_variance=0.1,
    innovation_share=0.5,
    particles=64,
    closeness=0.1,
    topic_sharpness=0.9,
    neighbour_share=0.6,
    neighbour_sharpness=0.8,
    exact_share=0.05,
    new_rise=0.7,
    topic_share=0.4,
    sibling_share=0.7,
    novelty=0.03,
    novelty_by_coverage=0.05,
    new_prior=0.2,
    switch_rate=0.15,
    evidence_scale=0.8,
    turn_saturation=3.0,
    own_trust=0.6,
    fading=0.9,
    lead_in=0.5,
    coupling=0.7,
)

EVERY_PATH = {
    "paper": PAPER,
    "paper-window-sampled": replace(PAPER, window=3, map_size=6, max_branches=4, max_particles=15),
    "default-exact": replace(POSTERIOR, particles=1024),
    "default-sampled": replace(POSTERIOR, particles=10, coupling=2.0),
}
"""Between them, these take every branch of the step."""

every_path = pytest.mark.parametrize("config", EVERY_PATH.values(), ids=EVERY_PATH)
both_models = pytest.mark.parametrize("config", [PAPER, POSTERIOR], ids=["paper", "default"])
