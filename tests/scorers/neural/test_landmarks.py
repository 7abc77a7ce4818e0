import torch
from torch.nn.functional import normalize

from scain_torch.scorers.neural import landmarks
from scain_torch.scorers.neural.landmarks import Sightings


def normal(*shape, seed=0):
    return torch.randn(*shape, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))


def test_the_update_is_that_of_a_dense_joint_gaussian():
    glosses, points = normal(3, 5), normal(4, 5, seed=1)
    seen = torch.eye(3, dtype=torch.float64)[[0, 0, 1, 0]]
    prior = landmarks.GLOSS_SHARE * glosses
    covariance = landmarks.SHARED_VARIANCE + landmarks.OWN_VARIANCE * torch.eye(3).double()
    predicted = seen @ covariance @ seen.T + landmarks.NOISE * torch.eye(4).double()
    gain = covariance @ seen.T @ predicted.inverse()
    mean, variance = landmarks.updated(glosses, Sightings.of(points, seen))
    assert torch.allclose(mean, prior + gain @ (points - seen @ prior))
    assert torch.allclose(variance, (covariance - gain @ seen @ covariance).diagonal())


def test_with_glosses_alone_both_measures_are_about_the_cosine():
    senses = normalize(normal(2, 768), dim=1)
    mention = normalize(senses[:1] + normalize(normal(1, 768, seed=1), dim=1), dim=1)
    glosses, point = landmarks.angles(senses), landmarks.angles(mention)
    unheard = landmarks.updated(glosses, Sightings.of(point, torch.zeros(1, 2).double()))
    cosines = mention @ senses.T
    assert torch.allclose(landmarks.closeness(point, unheard), cosines, atol=0.06)
    assert abs(landmarks.familiarity(point, unheard) - cosines.max()) < 0.06
