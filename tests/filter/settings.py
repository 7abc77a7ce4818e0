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
    births_at_mentions=True,
    new_ceiling=0.3,
    new_delay=2.0,
)

POSTERIOR = PosteriorConfig(
    own_rate=0.2,
    other_rate=0.35,
    kalman=True,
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
    lead_in=0.5,
    coupling=0.7,
    stop_frequency=0.003,
    repair=True,
    definitions=True,
    exact_by_spread=0.6,
    match_share=0.9,
    turn_bound=5.0,
    thin_size=20.0,
    thin_scale=0.9,
    thin_closeness=2.0,
    thin_switch=1.6,
    thin_exact=0.5,
    thin_drift=1.4,
    thin_unnamed=0.75,
    thin_rise=1.8,
    rise_by_words=0.65,
    bare_doubt=0.4,
    novelty_by_thinness=0.04,
    novelty_by_spread=0.07,
    early_switch=0.25,
    switch_decay=0.55,
    drift_rate=0.3,
    settling=0.6,
    aside_rate=0.75,
    return_rate=0.12,
    offer_declined=0.5,
    offer_accepted=0.3,
    repair_trust=2.5,
    repair_margin=0.1,
    repair_switch=0.08,
    encoder_text=0.45,
    encoder_words=0.85,
    thin_encoder=1.5,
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
