import pytest
import torch

from scain_torch.text.mentions import MentionFinder
from scain_torch.text.tokens import read_words
from scain_torch.text.vocabulary import shared_vocabulary
from scain_torch.vectors.loading import load_vectors

WORDS = ["crane", "bass", "sea bass", "mouse", "saw", "C++", "Hot Dog"]


def found(*texts, only=None):
    vocabulary = shared_vocabulary(load_vectors(), torch.float32, torch.device("cpu"))
    rows, lengths = read_words(texts, vocabulary)
    finder = MentionFinder(WORDS, vocabulary.language)
    mentions = finder.find(rows, lengths.cumsum(), [only] * len(texts), vocabulary)
    return [mention.word for mention in mentions]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("CRANES, and a crane's wing", ["crane", "crane"]),
        ("two mice", ["mouse"]),
        ("hot  dogs in c++", ["Hot Dog", "C++"]),
        ("a sea bass and a bass", ["sea bass", "bass"]),
        ("the embassy's bassoon, a cranefly, cranberries", []),
        ("I see it", []),
        (("sea bass", "swims"), ["sea bass"]),
    ],
)
def test_mentions_are_whole_words_in_any_form(text, words):
    assert found(text) == words


def test_a_term_does_not_span_two_turns():
    assert found("by the sea", "bass swim") == ["bass"]


def test_a_word_tracked_alone_is_found_inside_a_longer_term():
    assert found("a sea bass and a crane", only="bass") == ["bass"]
