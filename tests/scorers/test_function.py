"""`scorer=`: the contract, and all that must work with any scorer."""

import json
import math

import numpy as np
import pytest
import torch
from safetensors import safe_open

from scain_torch import ScainError, Tracker, TrackerPool, adapt, evaluate, fit, track
from scain_torch.conversation import Conversation, Utterance
from scain_torch.web.timeline import Timeline
from tests.samples import GLOSSARY, MIXED, assert_same, converse, play, turns_of

CLUES = {"bird": "zork", "machine": "blarg", "fish": "quux", "folded": "frob"}
LEVEL = {"level": {"tool": "it has a bubble", "floor": "a storey"}}


def clues(queries):
    """It knows what no word vectors do."""
    return [[4.0 * (CLUES.get(name, "\0") in q.text) for name in q.senses] for q in queries]


def silent(queries):
    return [[0] * len(query.senses) for query in queries]


def stubborn(queries):
    return [[5.0 * (name == "bird") for name in query.senses] for query in queries]


def by_neighbour(queries):
    """A level that a number follows is a floor, and one that "to" comes before is no mention."""
    answers = []
    for query in queries:
        start, end = query.span or (0, 0)
        floor = query.text[end + 1 : end + 2].isdigit()
        scores = [0, 0] if query.span is None else [-3, 3] if floor else [3, -3]
        answers.append(
            {"scores": scores, "mention": 0.1 if query.text[:start].endswith("to ") else 1}
        )
    return answers


class Recording:
    def __init__(self, scorer=silent):
        self.calls, self._scorer = [], scorer

    def __call__(self, queries):
        self.calls.append(queries)
        return self._scorer(queries)

    @property
    def queries(self):
        return [query for call in self.calls for query in call]


def top(belief):
    return max(belief, key=belief.get)


def last(talk, scorer, word="crane"):
    return converse(Tracker(GLOSSARY, scorer=scorer), talk)[-1][word]


def test_a_query_is_one_turn_and_one_word_or_mention():
    scorer = Recording()
    talk = "Hello.|A crane and two Cranes.|>A bass!|One.|Two.|Three."
    converse(Tracker(GLOSSARY, scorer=scorer), talk)
    assert [(q.word, q.text, q.span, q.own) for q in scorer.queries[:4]] == [
        ("crane", "A crane and two Cranes.", (2, 7), False),
        ("crane", "A crane and two Cranes.", (16, 22), False),
        ("bass", "A bass!", (2, 6), True),
        ("crane", "A bass!", None, True),
    ]
    final = scorer.queries[-1]
    assert (len(scorer.queries), list(final.senses)) == (10, ["fish", "guitar", "voice"])
    assert final.senses["fish"].gloss == "a lake fish"
    assert [(turn.own, turn.text) for turn in final.before] == turns_of(talk)[1:-1]
    assert final.before[-1] == "Two."


def test_a_scorer_takes_the_place_of_the_word_vectors():
    prior = {"bird": 0.475, "machine": 0.475, "<new>": 0.05}
    talk = "Wings over the marsh.|A crane was wading.|>It has a nest.|The crane flew off."
    assert last(talk, silent) == pytest.approx(prior, abs=1e-6)
    belief = last("A crane in the marsh, a blarg.", clues)
    assert math.log(belief["machine"] / belief["bird"]) == pytest.approx(4, abs=1e-4)
    assert top(last("A crane.", lambda queries: [[-4, -4]] * len(queries))) == "<new>"


@pytest.mark.parametrize(
    "both", [["words", clues], f"words+{__name__}:clues"], ids=["list", "names"]
)
def test_scorers_add_up(both):
    def odds(scorer):
        belief = last("A crane in the marsh, a blarg.", scorer)
        return math.log(belief["machine"] / belief["bird"])

    assert odds(both) == pytest.approx(odds(None) + odds(clues), abs=1e-3)


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        torch.tensor,
        iter,
        lambda rows: [torch.tensor(row, requires_grad=True) for row in rows],
    ],
    ids=["array", "tensor", "iterator", "tensors"],
)
def test_answers_may_take_any_form(form):
    talk = "A crane, a zork."
    assert last(talk, lambda queries: form(clues(queries))) == pytest.approx(last(talk, clues))


def test_a_corpus_and_a_pool_are_scored_in_batches_and_as_single_turns_are():
    turns = [*MIXED, *turns_of("A zork.|>The fish?|No.|The crane, a blarg.|A quux bass.")]
    chats = [[Utterance(text, own) for own, text in turns[n % 5 :]] for n in range(15)]
    scorer = Recording(clues)
    rows = list(
        track([Conversation(str(n), each) for n, each in enumerate(chats)], GLOSSARY, scorer=scorer)
    )
    assert len(scorer.calls) < 6
    expected = play(Tracker(GLOSSARY, scorer=clues), turns)
    assert_same([row["words"] for row in rows if row["id"] == "0"], expected, 1e-4)
    pool = TrackerPool(GLOSSARY, scorer=clues)
    steps = [
        pool.step(**{"said" if own else "heard": {1: text, 2: "A zork."}}) for own, text in turns
    ]
    assert_same([step[1] for step in steps], expected, 1e-4)


@pytest.mark.parametrize("scorer", [silent, clues, stubborn])
@pytest.mark.parametrize(
    "talk",
    [
        "A crane, a zork.|No, not the bird.",
        "A crane, a zork.|Sorry, I meant the machine.",
        "A crane, a zork.|>Do you mean the bird?|No.",
        "A crane, a zork.|>The machine?|Yes.",
        "A crane, a zork.|A crane (machine).",
    ],
)
def test_what_speakers_say_outranks_any_scorer(scorer, talk):
    assert top(last(talk, scorer)) == "machine"


def test_a_question_is_no_evidence_for_what_it_asks():
    def keywords(queries):
        return [[4.0 * (name in query.text) for name in query.senses] for query in queries]

    belief = last("A crane.|>Do you mean the bird?", keywords)
    assert belief["bird"] == pytest.approx(belief["machine"])


def test_hindsight_questions_telling_and_denying():
    tracker = Tracker(GLOSSARY, scorer=clues)
    converse(tracker, "A crane.|It is a blarg.")
    assert tracker.hindsight("crane")[0]["machine"] > 0.9
    tracker.hear("And a python.")
    question = tracker.question()
    tracker.say(question.text)
    assert tracker.hear("Yes.")["python"][question.sense] == 1
    assert tracker.tell("crane", "bird")["crane"]["bird"] == pytest.approx(1)
    assert top(tracker.deny("crane", "bird")["crane"]) == "machine"


def test_one_words_sense_informs_anothers():
    senses = dict.fromkeys(("crane", "heron"), GLOSSARY["crane"])
    beliefs = Tracker(senses, scorer=silent).hear("A crane, a heron.", stated={"crane": "bird"})
    assert beliefs["heron"]["bird"] > 2 * beliefs["heron"]["machine"]


def test_a_learned_sense_is_scored_from_then_on():
    tracker = Tracker(GLOSSARY, scorer=(scorer := Recording(clues)))
    tracker.hear("A crane of paper.", stated={"crane": "<new>"})
    tracker.learn("crane", "folded")
    tracker.tell("crane", "bird")
    assert top(converse(tracker, "A crane, a frob.|That frob crane.")[-1]["crane"]) == "folded"
    assert scorer.queries[-1].senses["folded"].examples == ("A crane of paper.",)


def test_explanations_leave_words_out_once_and_only_when_asked():
    tracker = Tracker(GLOSSARY, scorer=(scorer := Recording(clues)))
    converse(tracker, "A crane met a zork in the marsh.|Lovely weather.")
    assert len(scorer.queries) == 2
    assert [word for word, _ in tracker.explain("crane")["bird"]] == ["zork"]
    asked = len(scorer.queries)
    assert tracker.explain("crane")["machine"] == []
    assert len(scorer.queries) == asked
    (row,) = track([["A crane met a zork."]], GLOSSARY, scorer=clues, explain=True)
    assert row["why"] == {"crane": ["zork"]}


def test_a_saved_tracker_holds_no_code_and_needs_its_scorer_again(tmp_path):
    saved, file = Tracker(GLOSSARY, scorer=f"{__name__}:clues"), tmp_path / "tracker"
    converse(saved, "A crane, a zork.|>The bird?")
    saved.save(file)
    with safe_open(file, "pt") as opened:
        assert json.loads(opened.metadata()["scain"])["scorer"] == f"{__name__}:clues"
    with pytest.raises(ScainError, match=r"clues.*pass it as scorer="):
        Tracker.load(file)
    resumed, talk = Tracker.load(file, scorer=(scorer := Recording(clues))), "No.|A blarg."
    assert_same(converse(resumed, talk), converse(saved, talk), 1e-4)
    assert scorer.queries[0].before == ("A crane, a zork.", "The bird?")
    assert top(Tracker.load(file, scorer="words").hear("It lifts steel.")["crane"])


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda n: None, "gave NoneType for"),
        (lambda n: [], "gave 0 answers for"),
        (lambda n: [[1.0]] * n, "1 score .* each of its 2 senses"),
        (lambda n: [[[1.0, 2.0]]] * n, "a number for each sense"),
        (lambda n: [1.0] * n, "a number for each sense"),
        (lambda n: [["1", "2"]] * n, "a number for each sense"),
        (lambda n: [[None, 2]] * n, "a number for each sense"),
        (lambda n: [[math.nan, 0]] * n, "NaN"),
        (lambda n: [[math.inf, 0]] * n, "infinity"),
        (lambda n: [{"bird": 1, "machine": 0}] * n, "the keys"),
        (lambda n: [{"scores": [0, 0], "mention": 2}] * n, "a chance from 0 to 1"),
        (lambda n: [{"scores": [0, 0], "mention": math.nan}] * n, "a chance from 0 to 1"),
    ],
)
@pytest.mark.parametrize("text", ["A crane and a python.\nBad.", "Bad."], ids=["mention", "none"])
def test_a_bad_answer_is_one_line_and_changes_nothing(answer, cause, text):
    def flawed(queries):
        return answer(len(queries)) if "Bad" in queries[0].text else clues(queries)

    failed, untouched = (Tracker(GLOSSARY, scorer=each) for each in (flawed, clues))
    for tracker in (failed, untouched):
        converse(tracker, "A crane.|>The bird?")
    with pytest.raises(ScainError, match=rf'^scorer "flawed" [^\n]*{cause}[^\n]*\Z'):
        failed.hear(text)
    assert (failed.turns, list(failed.beliefs)) == (2, ["crane"])
    assert_same(converse(failed, "No.|A zork."), converse(untouched, "No.|A zork."), 1e-6)


def test_a_scorers_own_error_comes_through_and_changes_nothing():
    tracker = Tracker(GLOSSARY, scorer=lambda queries: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        tracker.hear("A crane.")
    assert (tracker.turns, tracker.beliefs) == (0, {})


def test_extreme_scores_leave_sound_beliefs():
    answers = iter([[1e300, -math.inf], [-math.inf, -math.inf], [-1e300, 1e300]])
    tracker = Tracker(GLOSSARY, scorer=lambda _: [next(answers)])
    tops = [top(beliefs["crane"]) for beliefs in converse(tracker, "A crane.|A crane.|A crane.")]
    assert tops == ["bird", "<new>", "machine"]


@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize("opening", [[], ["My level."] * 4], ids=["fresh", "settled"])
def test_two_mentions_in_a_turn_have_their_own_senses(hindsight, opening):
    chat = [*opening, "I left a level on level 3."]
    *_, row = track([chat], LEVEL, scorer=by_neighbour, mentions=True, hindsight=hindsight)
    assert [(each["start"], each["sense"]) for each in row["mentions"]] == [
        (9, "tool"),
        (18, "floor"),
    ]
    assert min(each["confidence"] for each in row["mentions"]) > 0.8


@pytest.mark.parametrize("model", ["default", "paper"])
def test_with_any_model_a_mention_has_its_words_likeliest_sense(model):
    (row,) = track([["A crane, wading like a crane."]], GLOSSARY, model, mentions=True)
    belief = row["words"]["crane"]
    assert [(each["sense"], each["confidence"]) for each in row["mentions"]] == [
        (top(belief), max(belief.values()))
    ] * 2


def test_what_is_likely_no_mention_is_in_no_row_and_starts_no_belief():
    chat = ["I want to level with you.", "My level.", "Time to level up."]
    scorer = Recording(by_neighbour)
    rows = list(track([chat], LEVEL, scorer=scorer, mentions=True))
    assert [(list(row["words"]), len(row["mentions"])) for row in rows] == [
        ([], 0),
        (["level"], 1),
        (["level"], 0),
    ]
    assert [query.span for query in scorer.queries if query.text == chat[2]] == [(8, 13), None]
    tracker = Tracker(LEVEL, scorer=by_neighbour)
    assert [len(tracker.mentions(text)) for text in chat] == [0, 1, 0]
    assert tracker.hear(chat[0], stated={"level": "tool"})["level"]["tool"] == 1


def test_doubt_that_it_is_a_mention_lowers_its_confidence():
    def unsure(queries):
        return [{"scores": [50, 0], "mention": 0.6}] * len(queries)

    (row,) = track([["A level."]], LEVEL, scorer=unsure, mentions=True)
    assert row["mentions"][0]["confidence"] == pytest.approx(0.6)


def test_the_page_marks_each_mention_and_gives_reasons():
    timeline = Timeline(Tracker(LEVEL, scorer=["words", by_neighbour]))
    timeline.take(Utterance("The bubble of a level on level 3, to level it."))
    view = timeline.view()
    assert [mark["sense"] for mark in view["turns"][0]["marks"]] == ["tool", "floor"]
    assert view["words"][0]["why"][0][0][0] == "bubble"


def test_evaluating_fitting_and_adapting_take_a_scorer(tmp_path):
    episodes = [
        {"word": "crane", "sense": sense, "turns": [f"A crane, a {CLUES[sense]}.", "Indeed."]}
        for sense in ("bird", "machine") * 4
    ]
    metrics = evaluate(episodes, GLOSSARY, scorer=clues, baselines=False, out=tmp_path)
    assert metrics["default"]["accuracy"] == 1
    assert json.loads((tmp_path / "metrics.json").read_text())["settings"]["scorer"] == "clues"
    fitted = fit(episodes, GLOSSARY, scorer=clues, trials=3)
    assert fitted.config.new_prior != fitted.start.new_prior
    assert fitted.config.closeness == fitted.start.closeness
    learned = adapt(episodes, GLOSSARY, scorer=clues).learned["crane"].senses
    assert [learned[sense].telling_words(1) for sense in learned] == [["zork"], ["blarg"]]


@pytest.mark.parametrize(
    ("scorer", "cause"),
    [
        (7, 'cannot be "7"'),
        ([], "cannot be .*pass a function"),
        ("wordz", "is unknown; give words, or module:function"),
        ("no_such_module:scorer", "did not load: ModuleNotFoundError"),
        ("json:nothing", "did not load: AttributeError"),
        ("math:pi", "3.14.*no function"),
    ],
)
def test_what_is_no_scorer_is_refused(scorer, cause):
    with pytest.raises(ScainError, match=cause):
        Tracker(GLOSSARY, scorer=scorer)


def test_the_papers_model_takes_no_scorer():
    with pytest.raises(ScainError, match="takes no scorer"):
        Tracker(GLOSSARY, "paper", scorer=clues)
