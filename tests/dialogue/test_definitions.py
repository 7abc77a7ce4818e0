"""Definitions in model-written sentences."""

import re

import pytest

from scain_torch import Inventory, limits
from scain_torch.dialogue.definitions import find_definition, may_define

GLOSSARY = Inventory(
    {
        "CNN": {"net": "convolutional neural network", "tv": "Cable News Network"},
        "PDA": {"heart": "patent ductus arteriosus, a heart defect", "gadget": "a pocket computer"},
        "ATM": {"cash": "automated teller machine", "network": "asynchronous transfer mode"},
        "MS": {"disease": "multiple sclerosis", "valve": "mitral stenosis", "firm": "Microsoft"},
        "PR": {"pull request": "a proposed change", "public relations": "managing the press"},
        "ML": {"learning": "machine learning", "unit": "millilitre"},
        "ECG": {"test": "electrocardiogram", "loan": "export credit guarantee"},
        "IR": {"light": "infrared", "politics": "international relations"},
        "HT": {"pressure": "hypertension", "drug": "hormone therapy"},
        "BO": {"search": "Bayesian optimisation", "smell": "body odour"},
        "R&D": {"lab": "research and development"},
        "US": {"country": "United States", "scan": "ultrasound"},
        "pdf": {"file": "portable document format"},
        "crane": {"bird": "a tall wading bird", "machine": "a machine that lifts loads"},
        "マック": {"パソコン": "アップルのパソコン", "マクドナルド": "ハンバーガーの店"},
        "SE": {"技術者": "システムエンジニア", "音": "効果音"},
        "東大": {"東京大学": "東京の大学"},
    }
)


def defined(word, text):
    found = find_definition(text, word, GLOSSARY[word])
    places = re.finditer(f"(?i){re.escape(word)}s?", text)
    assert found is None or not text.isascii() or any(may_define(text, *at.span()) for at in places)
    return found and found[:3]


@pytest.mark.parametrize(
    ("word", "text", "sense"),
    [
        ("CNN", "We train convolutional neural networks (CNNs).", "net"),
        ("CNN", "a deep convolutional neural net (CNN; see below)", "net"),
        ("CNN", "Convolution Neural-Network [12] ( CNN )-based models", "net"),
        ("CNN", "convolutional networks (**CNN**)", "net"),
        ("CNN", "Have you tried a convolutional neural network (CNN)?", "net"),
        ("CNN", "a convolutional neural network, or CNN, wins", "net"),
        ("CNN", "CNN (i.e., a convolutional neural network) wins", "net"),
        ("CNN", 'the "Cable News Network" (hereafter "CNN")', "tv"),
        ("CNN", "Cable News Network, CNN for short", "tv"),
        ("CNN", "CNN Stands For Cable News Network", "tv"),
        ("CNN", "CNN: Cable News Network", "tv"),
        ("CNN", "a cellular neural network (CNN), unlike CNN [Cable News Network]", "tv"),
        ("PDA", "PDA (a heart defect)", "heart"),
        ("ATM", "an automatic teller machine (ATM)", "cash"),
        ("MS", "mitral valve stenosis (MS)", "valve"),
        ("MS", "MS (multiple sclerosos)", "disease"),
        ("PR", "pr means pull request here", "pull request"),
        ("ML", "20 milliliters (mL)", "unit"),
        ("ECG", "electrocardiography (ECG)", "test"),
        ("IR", "infra-red (IR)", "light"),
        ("BO", "Bayesian optimization (BO)", "search"),
        ("BO", "body odor (BO)", "smell"),
        ("R&D", "research & development (R&D)", "lab"),
        ("crane", "a crane (wading bird)", "bird"),
        ("crane", "By crane I mean the machine.", "machine"),
        ("マック", "昨日マクドナルド（マック）に行った", "マクドナルド"),
        ("マック", "マックはマクドナルドの略です", "マクドナルド"),
        ("マック", "マクドナルド、略してマック", "マクドナルド"),
        ("マック", "マックっていうのはパソコンのこと", "パソコン"),
        ("SE", "ＳＥ（システムエンジニア）", "技術者"),
    ],
)
def test_a_definition_names_a_listed_sense(word, text, sense):
    assert defined(word, text)[1:] == (sense, ())


@pytest.mark.parametrize(
    ("word", "marked"),
    [
        ("CNN", "A {cellular neural network} (CNN) is analog."),
        ("CNN", "a {cellular neural network}, also known as a CNN"),
        ("CNN", "CNN is short for {cellular neural network} and it is analog"),
        ("CNN", "CNN refers to a {cellular neural network} here"),
        ("ATM", "ATM stands for {at the moment}"),
        ("ATM", "{acoustic, thermal and magnetic} (ATM) sensors"),
        ("MS", "She has a {Master of Science} (MS)"),
        ("MS", "{model-based sampling} (MS)"),
        ("PR", "the {precision-recall} (PR) curve"),
        ("PR", "PR = {Puerto Rico}"),
        ("ECG", "an ECG ({echocardiogram})"),
        ("IR", "{internal relations} (IR)"),
        ("HT", "{hypotension} (HT)"),
        ("pdf", "a {parton distribution function} (PDF)"),
        ("東大", "彼は{東海大学}（東大）にいる"),
    ],
)
def test_another_long_form_rules_out_every_listed_one(word, marked):
    long_form = marked[marked.index("{") + 1 : marked.index("}")]
    found = defined(word, marked.replace("{", "").replace("}", ""))
    assert found == (long_form, None, tuple(GLOSSARY[word]))


def test_a_sense_that_is_only_described_may_be_the_one_defined():
    found = defined("PDA", "a personal digital assistant (PDA)")
    assert found == ("personal digital assistant", None, ("heart",))
    assert defined("SE", "SEは標準誤差の略です") == ("標準誤差", None, ())
    assert defined("SE", "これはstandard error（SE）です") == ("standard error", None, ())


@pytest.mark.parametrize(
    ("word", "text"),
    [
        ("CNN", "We compare two models (CNN, LSTM)."),
        ("CNN", "Critics never noticed (CNN, 2019)."),
        ("CNN", "CNN (see Figure 2) wins"),
        ("CNN", "CNN (not Cable News Network)"),
        ("CNN", "CNN doesn't stand for Cable News Network"),
        ("CNN", "Not the Cable News Network (CNN)."),
        ("CNN", "I thought CNN stands for Cable News Network"),
        ("CNN", "CNN stands for Cable News Network or convolutional neural network"),
        ("CNN", "Does CNN stand for Cable News Network?"),
        ("CNN", "Do you mean the Cable News Network (CNN)?"),
        ("CNN", "Cable News Network (CNN)?"),
        ("CNN", "Cable News Network (CNNX)"),
        ("ATM", "The ATM (at the mall) is broken"),
        ("ATM", "Use the ATM, or ask the manager"),
        ("ATM", "An ATM means access to money"),
        ("MS", "MS (my sister) has it"),
        ("MS", "MS means more stress for families"),
        ("MS", "It took many seconds (ms)"),
        ("PR", "PR: please review"),
        ("US", "Tell us (unless sleeping)"),
        ("crane", "Was it a crane, or a bird?"),
        ("crane", "A crane means machine noise all day"),
        ("マック", "マック（駅前）に行った"),
        ("マック", "マックとはパソコンの話をした"),
        ("マック", "マックとはパソコンですか？"),
    ],
)
def test_remarks_guesses_and_denials_define_nothing(word, text):
    assert defined(word, text) is None


def test_a_long_description_may_have_the_long_form_anywhere():
    senses = {"1": "Shoppers ask a personal digital assistant for advice", "2": "a heart defect"}
    found = find_definition(
        "personal digital assistant (PDA)", "PDA", Inventory({"PDA": senses})["PDA"]
    )
    assert found.sense == "1"


@pytest.mark.parametrize(
    "unit", [" ", "\n", "(", "c ", "(CNN) ", "CNN (", "CNN means ", "[1", "あ"]
)
def test_the_longest_and_oddest_turn_is_read(unit):
    # A pattern that backtracked without bound would never return.
    text = unit * (limits.TURN_CHARACTERS // len(unit))
    assert defined("CNN", f"{text}. Cable News Network (CNN)")[1] == "tv"
