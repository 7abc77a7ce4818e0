import pytest

from scain_torch.files.conversations import read_conversations

TALK = [
    ("Speaker A", "I saw a crane."),
    ("Speaker B", "Where: here?"),
    ("Speaker A", "By the marsh."),
    ("Speaker B", "It may nest."),
]
SAID = [(name == "Speaker B", text) for name, text in TALK]
ANDROID = "3/4/24, 9:00 AM - "
IOS = "[04.03.24, 09:00:00] "


def written(form, head="", foot=""):
    lines = (
        form.format(n=n, name=name, nick=name.replace(" ", "_"), text=text)
        for n, (name, text) in enumerate(TALK, 1)
    )
    return head + "\n".join(lines) + "\n" + foot


STAMPS = [
    "3/4/24, 9:00\u202fAM - ",
    "04/03/2024, 21:00 - ",
    "4/3/2024 1:00 p.\xa0m. - ",
    "04.03.24, 1:00 nachm. - ",
    "04-03-2024 09:00 - ",
    "4.3.2024 klo 9.00 - ",
    "04/03/24, 1:00 da tarde - ",
    "2024-03-04, 09 h 00 - ",
    "2024/03/04 午後1:00 - ",
    "2024. 3. 4. 오전 9:00 - ",
    "4.03.24 г., 9:00 ч. - ",
    "٤\u200f/٣\u200f/٢٠٢٤، ٩:٠٠ ص - ",
    "09:00, 4/3/24 - ",
    "[3/4/24, 9:00:00\u202fPM] ",
    "\u200e[04/03/2024 à 09:00:00] ",
    "[2024/3/4 下午1:00:00] ",
    "[04/03/24 09.00.00] ",
    "[9:00 a. m., 4/3/2024] ",
    "04/03/2024, 09:00:00: ",
]
CUE = "00:00:0{n}.000 --> 00:00:0{n}.900"
EXPORTS = [
    *(written(stamp + "{name}: {text}") for stamp in STAMPS),
    written(ANDROID + "{name}: {text}").replace("?\n", "?\n\x1b[32m"),
    written(IOS + "~\u202f{name}: {text}"),
    written(
        "09:0{n}\t{name}\t{text}",
        "[LINE] Aとのトーク履歴\n保存日時：2024/03/04 12:00\n\n2024/03/04(月)\n",
    ),
    written(
        "Mon, 03/04/2024\n9:0{n} PM\t{name}\t{text}\n", "[LINE] Chat history in G\nSaved on: x\n\n"
    ),
    written("2024.03.04 Monday\n午後9:0{n}\t{name}\t{text}\n09:09\t\tC left.\n09:09\tC\t[Photo]"),
    written("{name}  0:0{n}  \n{text}\n", foot="Transcribed by https://otter.ai\n"),
    written("{name} 1:00:0{n}\n{text}\n", "Walk\nSUMMARY KEYWORDS\ncrane\nSPEAKERS\nA, B\n\n"),
    written(
        "a1/{n}-0\n" + CUE + "\n<v {name}>{text}</v>\n", "WEBVTT\nKind: captions\n\nNOTE a\nb\n\n"
    ),
    written(
        CUE + " align:start\n<v.loud {name}><i>{text}\n\nNOTE c\n", "WEBVTT\n\nSTYLE\n::cue {}\n\n"
    ),
    written("{n}\n" + CUE + "\n{name}: {text}\n", "WEBVTT\n\n"),
    written("{n}\n" + CUE + "\n{name} (guest): {text}\n", "WEBVTT\n\n"),
    written("{n}\n" + CUE.replace(".", ",") + "\n{{\\an8}}[{name}]: {text}"),
    written("[00:0{n}.000 --> 00:0{n}.900]  {name}: {text}"),
    written(
        "[3/4/2024 9:0{n} AM] {name}\n{text}\n\n{{Reactions}}\nwave\n",
        "{0}\nGuild: G\nChannel: C\n{0}\n\n".format("=" * 62),
        "{0}\nExported 4 message(s)\n{0}\n".format("=" * 62),
    ),
]
IRC = [
    written("[09:0{n}] <{nick}> {text}\n[09:09] * c has joined #birds"),
    written("09:0{n} < {nick}> {text}\n09:09 -!- c has quit [Quit: bye]", "--- Log opened Mon\n"),
    written("Mar 04 09:00:0{n} <@{nick}>\t\x02{text}\x0f", "**** BEGIN LOGGING AT Mon\n\n"),
    written("2024-03-04 09:00:0{n}\t+{nick}\t{text}\n2024-03-04 09:00:09\t-->\tc has joined"),
    written("[2024-03-04T09:00:0{n}.000Z] <{nick}> {text}"),
    written("<{nick}> {text}\n* c waves"),
]


@pytest.mark.parametrize("content", EXPORTS + IRC, ids=range(len(EXPORTS + IRC)))
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_each_program(said, warnings, content, encoding, end):
    listener = "speaker_b" if content in IRC else "Speaker B"
    assert said("c.txt", content.replace("\n", end).encode(encoding), listener=listener) == SAID
    assert warnings == []


@pytest.mark.parametrize(
    "line",
    [
        ANDROID + 'Speaker B changed the subject from "a" to "b: c"',
        ANDROID + "Speaker B added Speaker C",
        ANDROID + "Speaker B: <Media omitted>",
        ANDROID + "Speaker B: <メディアなし>",
        ANDROID + "Speaker B: IMG-20240304-WA0001.jpg (arquivo anexado)",
        ANDROID + "Speaker B: Diese Nachricht wurde gelöscht.",
        ANDROID + "Speaker B:",
        IOS + "Group: \u200eSpeaker B left",
        IOS + "Speaker B: \u200eBild weggelassen",
        IOS + "Speaker B: \u200e<attached: 00000012-PHOTO-2024-03-04.jpg>",
        IOS + "Speaker B: plan.pdf • \u200e3 pages \u200edocument omitted",
    ],
)
def test_what_whatsapp_writes_is_no_turn(said, warnings, line):
    stamp = IOS if line.startswith("[") else ANDROID
    content = written(stamp + "{name}: {text}\n" + line, line + "\n")
    assert said("c.txt", content, listener="Speaker B") == SAID
    assert warnings == []


@pytest.mark.parametrize(
    ("stamp", "text", "kept"),
    [
        (ANDROID, "a crane <This message was edited>", "a crane"),
        (IOS, "a\ncrane \u200e<Se editó este mensaje.>", "a crane"),
        (IOS, "a crane \u200eimage omitted", "a crane"),
        (ANDROID, "<Media omitted>\na crane", "a crane"),
        (ANDROID, "list\n\nNote: a\nTodo: b\n10:30 c", "list Note: a Todo: b 10:30 c"),
        (ANDROID, "<sigh>", "<sigh>"),
        (ANDROID, "see crane.png (the bird)", "see crane.png (the bird)"),
        (ANDROID, "This message was deleted by mistake", "This message was deleted by mistake"),
    ],
)
def test_what_people_write_stays(said, stamp, text, kept):
    content = f"{stamp}A: {text}\n{stamp}B: Where?\n"
    assert said("c.txt", content, listener="A") == [(True, kept), (False, "Where?")]


@pytest.mark.parametrize(
    "name",
    ["\u202a+1 (555) 010\u20110100\u202c", "~\xa0ann b", "🦩", 'A "B" C', "B, A", "A $B!", "ママ"],
)
def test_any_name_speaks_and_may_be_the_listener(said, read, warnings, name):
    content = f"{IOS}{name}: a\n{IOS}Z: b\n{IOS}{name}: c\n"
    assert not any(own for own, _ in said("c.txt", content))
    turns = said("c.txt", content, listener=read("c.txt", content)[0].turns[0].name)
    assert (turns, warnings) == ([(True, "a"), (False, "b"), (True, "c")], [])


def test_a_short_name_yields_to_an_exact_one(said):
    chat = f"{IOS}B (work): a\n{IOS}Z: b\n"
    assert [own for own, _ in said("c.txt", chat, listener="B")] == [True, False]
    both = f"{chat}{IOS}B: c\n{IOS}~ B: d\n"
    assert [own for own, _ in said("c.txt", both, listener="B")] == [False, False, True, False]


def test_a_line_in_another_form_is_pointed_out(said, warnings):
    content = written(ANDROID + "{name}: {text}", foot="[10:30] Speaker A: Yes.\n")
    assert len(said("c.txt", content, listener="Speaker B")) == 4
    assert warnings.pop().startswith("c.txt:5: this line names a speaker")
    assert said("c.txt", content, listener="Speaker B", layout="transcript")[4] == (False, "Yes.")


def test_line_quotes_a_message_of_several_lines(said):
    content = '09:00\tA\t"a ""b""\n2024/03/04\n10:00\tB\tc"\n09:01\tA\t"d\n09:02\tB\t"e" f\n'
    assert said("c.txt", content, listener="B") == [
        (False, 'a "b" 2024/03/04 10:00\tB\tc'),
        (False, '"d'),
        (True, '"e" f'),
    ]


def test_cues(said, warnings):
    times = "00:01.000 --> 00:02.000"
    content = f"WEBVTT\n\n{times}\n<v A>R&amp;D\nis 1 < 2</v>\n<v B>Yes</v>\n\n{times}\n42\n"
    turns = said("c.vtt", content, listener="B")
    assert turns == [(False, "R&D is 1 < 2"), (True, "Yes"), (False, "42")]
    assert warnings == ['c.vtt:8: turns that name no speaker count as "other"; add the names']


def test_a_cue_may_hold_two_speakers_a_number_or_the_word_note(said):
    times = "00:00:01,000 --> 00:00:02,000"
    content = f"1\n{times}\n- A: a\nNOTE b\n- B: c\n\n2\n{times}\nA:\n\n42\n\n3\n{times}\nB: d\n"
    turns = said("c.srt", content, listener="B")
    assert turns == [(False, "a NOTE b"), (True, "c"), (False, "42"), (True, "d")]


def test_a_colon_in_a_subtitle_is_text(said, warnings):
    content = written("{n}\n" + CUE + "\n{text}\n")
    assert said("c.srt", content) == [(False, text) for _, text in TALK]
    assert warnings == []


@pytest.mark.parametrize(
    "form",
    [
        "09:0{n} {name} {text}",
        "[00:0{n}] I said {n}",
        "{name} [9:0{n} AM]\n{text}",
        "{name} — Today at 9:0{n} AM\n{text}\n",
        "Mon Mar 4 09:0{n} {name}: {text}",
        "{n}\n{text}\n",
        "{name} - {text}",
        "{name}\t{text}",
        "[{name}] {text}",
        "<{name}> {text}",
        "{name}\n{text}",
        "{nick} said this: {text}",
    ],
)
def test_an_unknown_layout_is_not_read_silently(said, warnings, form):
    said("c.txt", written(form))
    assert "no known layout" in warnings[0]
    assert "layout=lines" in warnings[0]
    warnings.clear()
    lines = [line for line in written(form).splitlines() if line]
    assert said("c.txt", written(form), layout="lines") == [(False, line) for line in lines]
    assert warnings == []


@pytest.mark.parametrize(
    "lines",
    [
        ["See you at 10:30", "It was there by 9:00", "Fine - go on", "A crane"],
        ["Monday 10:30", "A crane flew by.", "It was tall."],
        ["<b> is for bold", "A crane flew by.", "a --> b"],
        ["yes", "a", "no", "b", "yes", "c", "no", "d"],
    ],
)
def test_prose_stays_prose(said, warnings, lines):
    assert said("c.txt", "\n".join(lines)) == [(False, line) for line in lines]
    assert warnings == []


def test_a_chat_of_mostly_notices_can_be_named(said, warnings):
    content = f"{ANDROID}C left\n" * 9 + f"{ANDROID}B: a\n"
    said("c.txt", content)
    assert "no known layout" in warnings[0]
    assert said("c.txt", content, listener="B", layout="whatsapp") == [(True, "a")]


def test_a_piped_log_is_answered_line_by_line(pipe):
    lines = [f"{ANDROID}+1 555 010 0100: a\n", "b\n", f"{ANDROID}C left\n", f"{ANDROID}C: c\n"]
    source = pipe(line.encode() for line in lines)
    pieces = read_conversations("-", listener="+15550100100")
    for expected in [(True, "a", 1), (True, "b", 2), (False, "c", 4)]:
        [turn] = next(pieces).turns
        assert (turn.own, turn.text, source.reads) == expected
