import io
import re

import numpy as np
import pytest
import wordfreq
from gensim.models import KeyedVectors
from gensim.models.fasttext import FastText, save_facebook_model
from sentencepiece import SentencePieceProcessor, SentencePieceTrainer

from scain_torch.errors import ScainError
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.entries import VectorsWarning
from scain_torch.vectors.loading import load_vectors
from scain_torch.vectors.pieces import pieces_of

pytestmark = pytest.mark.filterwarnings("error::scain_torch.vectors.entries.VectorsWarning")


def train_model(size=200, numbers="0000 00 000 km2", **options):
    words = [word for word in wordfreq.top_n_list("en", 500) if re.fullmatch("[a-z]+", word)]
    proto = io.BytesIO()
    SentencePieceTrainer.train(
        sentence_iterator=iter(words + [numbers] * 50),
        model_writer=proto,
        model_type="bpe",
        vocab_size=size,
        num_threads=1,
        minloglevel=2,
        **options,
    )
    return SentencePieceProcessor(model_proto=proto.getvalue())


def save_model(model, path):
    path.write_bytes(model.serialized_model_proto())
    return str(path)


def save_vectors(pieces, path):
    written = KeyedVectors(4)
    written.add_vectors(pieces, np.random.default_rng(0).normal(size=(len(pieces), 4)))
    written.save_word2vec_format(str(path), binary=True)
    return written


@pytest.fixture(scope="module")
def model():
    return train_model()


@pytest.fixture
def path(model, tmp_path):
    save_vectors(pieces_of(model), tmp_path / "pieces.bin")
    return tmp_path / "pieces.bin"


def load(path, model, **options):
    tokenizer = save_model(model, path.with_name("given.spm"))
    return load_vectors(VectorsConfig("file", str(path), tokenizer=tokenizer, **options))


def test_a_word_is_the_sum_of_its_pieces_in_any_order_of_rows(model, path):
    written = save_vectors(pieces_of(model)[::-1], path)
    pieces = model.encode("cranes", out_type=str)
    assert len(pieces) > 1
    np.testing.assert_allclose(load(path, model).embed(["cranes"])[0], written[pieces].sum(0))


def test_a_word_in_an_unknown_script_is_unknown(model, path):
    assert not load(path, model).embed(["鶴", ""]).any()


def test_digits_are_zeros_only_for_a_model_trained_so(model, path):
    year, zeros = load(path, model).embed(["1984", "0000"])
    assert zeros.any()
    assert (year == zeros).all()
    literal = train_model(numbers="1984 2000 0000 37")
    save_vectors(pieces_of(literal), path)
    year, zeros = load(path, literal).embed(["1984", "0000"])
    assert (year != zeros).all()


def test_frequencies_are_those_of_words_not_pieces(model, path):
    vectors = load(path, model)
    assert vectors.common_words(2) == ["the", "to"]
    assert pieces_of(model).index("▁s") < 20
    assert vectors.frequencies(["s", "crane"]).max() < 0.001
    assert "the" in load(path, model, language="la").common_words(200)


def test_the_one_matching_model_beside_the_vectors_is_found(model, path):
    save_model(model, path.with_name("right.model"))
    save_model(model, path.with_name("copy.model"))
    save_model(train_model(100), path.with_name("smaller.model"))
    save_model(train_model(400), path.with_name("larger.model"))
    KeyedVectors(3).save(str(path.with_name("gensim.model")))
    assert load_vectors(path).identity == load(path, model).identity


def test_two_matching_models_need_a_choice_and_differ_in_identity(model, path):
    other = train_model(normalization_rule_name="identity")
    save_model(model, path.with_name("a.model"))
    save_model(other, path.with_name("b.model"))
    with pytest.raises(ScainError, match=r'"a\.model" and "b\.model" alike; pass vectors\.tok'):
        load_vectors(path)
    assert load(path, model).identity != load(path, other).identity


def test_half_of_the_pair_says_what_is_missing(model, path):
    with pytest.raises(ScainError, match="pieces, and no model beside it"):
        load_vectors(path)
    with pytest.raises(ScainError, match="SentencePiece model, which has no vectors"):
        load_vectors(save_model(model, path.with_name("alone.model")))


def test_a_tokenizer_that_does_not_fit(model, path):
    with pytest.raises(ScainError, match=r"only \d+ of its 200 entries are pieces"):
        load(path, train_model(100))
    with pytest.warns(VectorsWarning, match="of the tokenizer's 400 pieces"):
        load(path, train_model(400))


@pytest.mark.parametrize("size", [0, 10, 1001])
def test_a_truncated_tokenizer(model, path, size):
    cut = path.with_name("cut.model")
    cut.write_bytes(model.serialized_model_proto()[:size])
    with pytest.raises(ScainError, match="not a whole SentencePiece model"):
        load_vectors(VectorsConfig("file", str(path), tokenizer=str(cut)))


def test_a_fasttext_model_of_pieces_includes_their_subwords(model, path):
    trained = FastText([pieces_of(model)], vector_size=4, min_count=1, bucket=50, epochs=1)
    save_facebook_model(trained, str(path))
    expected = trained.wv[model.encode("cranes", out_type=str)].sum(0)
    np.testing.assert_allclose(load(path, model).embed(["cranes"])[0], expected, atol=1e-6)
