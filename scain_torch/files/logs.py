"""The text that each program exports, as an entry of `LOGS`. `log_layout` reads by them."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from scain_torch.files.decoding import Line


class Log(NamedTuple):
    """A line begins a message, begins a notice, or continues whichever is above it."""

    layout: str
    message: re.Pattern[str]
    """With the groups `name`, `text` and `time`, where the line has them."""
    notice: re.Pattern[str]
    """With the group `day`, if it dates the messages below it."""
    mark: re.Pattern[str] | None = None
    """One of the first lines that proves the program, and makes those around it a heading."""
    noise: re.Pattern[str] | None = None
    """What the program itself writes into a message's lines."""
    prepare: Callable[[Iterator[Line]], Iterator[Line]] | None = None
    is_distinct: bool = True
    """No ordinary line looks like one of its messages."""
    is_recording: bool = False
    """Its times count from its start."""


DIRECTION_MARKS = "\u200e\u200f\u202a-\u202e\u2066-\u2069\u061c"
_MARKS = f"[{DIRECTION_MARKS}]*+"
_CLOCK = r"\d{1,2}(?:[:.]| h )\d\d(?:[:.]\d\d)?"
_DATE = rf"\d{{1,4}}{_MARKS}[-/.年] ?\d\d?{_MARKS}[-/.月] ?\d{{1,4}}"
# Each language puts its own words around the time: "klo", "午後", "p. m.", "in the evening".
_WORDS = r"[^\d\[\]:<\t]"
_STAMP = (
    rf"(?:{_DATE}{_WORDS}{{1,16}}{_CLOCK}|{_WORDS}{{0,4}}{_CLOCK}{_WORDS}{{1,12}}{_DATE})"
    rf"{_WORDS}{{0,20}}?"
)

# A notice may quote a colon, as in a group's new name.
_SENDER = (
    r"(?![<>*•]|- |[^:]{0,80} (?:changed|created|added|removed|pinned) )"
    r'(?P<name>(?:[^:："“„«]|["“„«][^:"“”»]{0,40}["“”»]){1,80}"?)'
    r"(?:：|:(?!//|(?<=\d:)\d))(?P<text>.*)"
)
_ANDROID = rf"{_MARKS}(?P<time>{_STAMP})\s[-–]\s"
_IOS = rf"{_MARKS}(?P<time>\[{_MARKS}{_STAMP}\]\s|{_DATE},? {_CLOCK}(?:\s[AP]M)?: )"
_DELETED = (
    "This message was deleted|You deleted this message|Se eliminó este mensaje|"
    "Eliminaste este mensaje|Este mensaje fue eliminado|Diese Nachricht wurde gelöscht|"
    "Du hast diese Nachricht gelöscht|Ce message a été supprimé|Vous avez supprimé ce message|"
    "Mensagem apagada|Es[st]a mensagem foi apagada|Você apagou es[st]a mensagem|"
    "Questo messaggio è stato eliminato|Hai eliminato questo messaggio|Dit bericht is verwijderd|"
    "(?:U|Je) hebt dit bericht verwijderd|(?:Это сообщение было|Данное сообщение) удалено|"
    "Вы удалили (?:это|данное) сообщение|Bu mesaj silindi|Pesan ini (?:telah )?dihapus|"
    "このメッセージは削除されました|(?:この)?メッセージを削除しました|此訊息已刪除|"
    "삭제된 메시지입니다|تم حذف هذه الرسالة"
)
_EDITED = "edit|bearbeitet|modifi|bewerkt|изменено|düzenlendi|編集|编辑|編輯|수정"
_ATTACHED = (
    "file attached|archivo adjunto|Datei angehängt|fichier joint|arquivo anexado|file allegato|"
    "bestand bijgevoegd"
)
_OMITTED = "omit|omis|omess|ocult|weggela|ausgeschl|attach|missing|not included"
_WHATSAPP_NOISE = (
    rf"^{_MARKS}(?:(?i:{_DELETED}|Missed (?:voice|video) call|Waiting for this message"
    r"|live location shared)[.。]?|null"
    # <Media omitted>, in any language. In lower case, it could as well be someone's <insert name>.
    rf"|<(?=[^\W\da-z][^<> ]{{0,60}} |[^\x00-\x7f]|[^<>]{{0,60}}(?:{_OMITTED}))[^<>]{{1,200}}>"
    rf"|\S{{1,40}}-WA\d+\.\w+ \(.{{1,60}}\)|.{{1,200}}\.\w{{1,8}} \((?i:{_ATTACHED})\)"
    r"|(?i:(?:image|video|audio|sticker|GIF|document|Contact card|video note) omitted)"
    r"|Messages and calls are end-to-end encrypted\..*"
    r"|\w+: https://maps\.google\.com/\S+)$"
    rf"|<[^<>]{{0,40}}(?i:{_EDITED})[^<>]{{0,40}}>$|<\w{{1,40}} ?: \d{{8}}-[^<>]{{1,200}}>"
    r"|^(?:POLL:$|OPTION: )| \(\d{1,5} votes?\)$"
)
# An iPhone puts a left-to-right mark before whatever it writes itself.
_IOS_NOISE = (
    r"^\u200e.*|^[^\u200e]{1,200}\.\w{2,4} (?:• )?\u200e.*"
    r"|\u200e(?:<[^<>]{1,200}>|[^\W\d]{1,20}(?: [^\W\d]{1,20}){1,2})$"
)

_LINE_TIME = rf"(?:[^\W\d]{{2}} ?)?{_CLOCK}(?:\s?[APap][Mm])?\t"
_LINE_MESSAGE = re.compile(rf"(?P<time>{_LINE_TIME})(?P<name>[^\t]+)\t(?P<text>.*)")
_LINE_DAY = (
    rf"(?:\w{{2,9}}\.?, )?(?:{_DATE}日?|[A-Z]\w+ \d\d?, \d{{4}})"
    r"(?: ?[(（]\w{1,9}[)）]| [A-Z][a-z]{2,5}day| \w曜日| 星期\w)?\s*$"
)
_LINE_NOISE = (
    r"^\[(?:Photo|Sticker|Video|Voice message|File|Album|Contact|Location|Gift|Notes?|写真|"
    r"スタンプ|動画|ボイスメッセージ|ファイル|アルバム|連絡先|位置情報|プレゼント|ノート|"
    r"照片|貼圖|影片)\].*|^☎\ufe0f? .*"
)
_QUOTED_LINES = 500

_IRC_TIME = (
    rf"[\[(]?(?:{_DATE}[T ,]+|(?:\w{{3}} ){{1,2}}\d\d? (?:\d{{4}} )?)?"
    rf"{_CLOCK}(?:\.\d+)?(?:Z|[+-][\d:]{{4,5}}|\s?[APap][Mm])?[\])]?"
)
_NICK = r"[ @+%&~]?(?P<name>[\w\[\]\\`^{|}][\w\[\]\\`^{|}.-]{0,39})"
_IRC_NOTICE = re.compile(
    rf"--- (?:Day changed|Log opened) (?P<day>.*)|{_IRC_TIME}\s|\s?(?:\*+|-[-!]-|-->|<--|===)\s"
)
_IRC_MARK = re.compile(r"--- Log opened |\*{4} BEGIN LOGGING AT |Session Start: ")
_IRC_STYLE = re.compile(r"\x03(?:\d\d?(?:,\d\d?)?)?|[\x02\x0f\x11\x16\x1d-\x1f]")

_CUE_TIME = r"(?:\d+:)?\d\d?:\d\d?(?:[.,]\d{1,3})?"
_CUE = re.compile(
    rf"\s*+(?=\[?(?P<time>{_CUE_TIME}))"
    rf"(?:\[{_CUE_TIME} --> {_CUE_TIME}\](?P<text>.*)|{_CUE_TIME}\s*-->\s*\d)"
)
_CUE_STYLE = (
    r"</?(?:[biuc]|font|ruby|lang)(?:[. ][^<>]{0,200})?>|</v>|<\d[\d:.]+>|\{\\[^{}]{1,80}\}"
)
_VOICE = re.compile(r"<v(?:\.[^\s<>]+)?\s+([^<>]{1,200})>")

_SOUND = (
    r"^\[(?i:music|applause|laughter|silence|inaudible|blank_audio|\s*__\s*)\]$|^(?:>>|&gt;&gt;) "
)
_ZOOM_NAME = r"(?:[^:()]|\([^()]{0,40}\)){1,100}?"
_ZOOM_NOISE = re.compile(
    r'^(?:(?:Reacted to|Removed an?) .{0,40}".{0,200}"(?: with \S{1,12})?'
    r'|Replying to ".{0,200}":?)$'
)

_SECONDS = r"\d{1,2}:\d\d(?::\d\d)?"


def _unquoted(lines: Iterator[Line]) -> Iterator[Line]:
    """LINE quotes a message of several lines. Those are indented, so that none begins another."""
    ahead: list[Line] = []
    while line := ahead.pop(0) if ahead else next(lines, None):
        head, quote, text = line[1].partition('\t"')
        if quote and text.count('"') % 2 == 0 and _LINE_MESSAGE.match(line[1]):
            ahead += islice(lines, _QUOTED_LINES - len(ahead))
            end = next((at for at, (_, below) in enumerate(ahead) if below.count('"') % 2), None)
            if end is not None and (last := ahead[end][1].rstrip()).endswith('"'):
                ahead[end] = ahead[end][0], last[:-1]
                inside = [(number, f" {below}") for number, below in ahead[: end + 1]]
                del ahead[: end + 1]
                for number, below in chain([(line[0], f"{head}\t{text}")], inside):
                    yield number, below.replace('""', '"')
                continue
        yield line


def _without_cue_ids(lines: Iterator[Line]) -> Iterator[Line]:
    """Drop the number or id above each cue's times. A cue's text is indented, so it is no NOTE."""
    held: Line | None = None
    after_gap, awaits_text, is_number = True, False, False
    for number, text in lines:
        if not text.strip():
            after_gap = True
            continue
        cue = _CUE.match(text)
        if held and not (cue and (is_number or not after_gap)):
            yield held
        held, is_number = None, text.strip().isdigit() and not awaits_text
        if cue:
            yield number, text
        elif is_number or after_gap:
            held = number, text
        else:
            yield number, f" {text}"
        after_gap, awaits_text = False, bool(cue and not cue["text"])
    if held:
        yield held


def cue_voices(text: str) -> Iterator[tuple[str | None, str]]:
    """A cue's text, cut where a WebVTT voice begins, with that voice."""
    parts = _VOICE.split(text)
    for name, said in zip([None, *parts[1::2]], parts[::2], strict=True):
        if said.strip():
            yield name and html.unescape(name).strip(), _unescaped(said).strip()


def _unescaped(text: str) -> str:
    """Only entities with their semicolon: "R&D&copy" is text."""
    return re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), text)


LOGS = (
    Log(
        "subtitles",
        _CUE,
        re.compile(r"WEBVTT|NOTE(?:\s|$)|(?:STYLE|REGION)\s*$"),
        mark=re.compile(r"WEBVTT(?:\s|$)"),
        noise=re.compile(rf"{_CUE_STYLE}|<rt>[^<]*</rt>|{_SOUND}"),
        prepare=_without_cue_ids,
        is_recording=True,
    ),
    Log(
        "irc",
        re.compile(rf"(?P<time>{_IRC_TIME})\s+<{_NICK}>(?:\s|$)(?P<text>.*)"),
        _IRC_NOTICE,
        _IRC_MARK,
        _IRC_STYLE,
    ),
    Log(  # With no times
        "irc",
        re.compile(rf"<{_NICK}>\s(?!.*</(?P=name)>)(?P<text>.*)"),
        _IRC_NOTICE,
        _IRC_MARK,
        _IRC_STYLE,
        is_distinct=False,
    ),
    Log(  # WeeChat
        "irc",
        re.compile(rf"(?P<time>{_DATE} {_CLOCK})\t{_NICK}\t(?P<text>.*)"),
        _IRC_NOTICE,
        noise=_IRC_STYLE,
    ),
    Log(
        "line",
        _LINE_MESSAGE,
        re.compile(f"{_LINE_TIME}|(?P<day>{_LINE_DAY})"),
        mark=re.compile(r"\[LINE\] |Chat history (?:with|in) "),
        noise=re.compile(_LINE_NOISE),
        prepare=_unquoted,
    ),
    Log(
        "discord",
        re.compile(rf"\[(?P<time>{_STAMP})\] (?P<name>[^:]{{1,80}}?)(?: \(pinned\))?\s*$"),
        re.compile(r"={20,}\s*$|\{(?:Attachments|Embed|Stickers|Reactions|Forwarded Message)\}"),
        mark=re.compile("Guild: "),
        noise=re.compile(r"^(?:Joined the server|Pinned a message|Started a thread)\.$"),
        is_distinct=False,
    ),
    Log(
        "zoom",
        re.compile(
            rf"(?P<time>(?:{_DATE} )?\d\d?:\d\d:\d\d)\s{{1,4}}From\s{{1,4}}(?P<name>{_ZOOM_NAME})"
            rf"(?:\s{{1,4}}[Tt]o\s{_ZOOM_NAME})?\s{{0,4}}:(?P<text>.*)"
        ),
        re.compile("(?!)"),
        noise=_ZOOM_NOISE,
    ),
    Log(
        "zoom",
        re.compile(r"(?P<time>\d\d:\d\d:\d\d)\t(?P<name>[^\t]{1,80}):\t(?P<text>.*)"),
        re.compile("(?!)"),
        mark=re.compile(r"\d\d:\d\d:\d\d\t[^\t]{1,80}:\t"),
        noise=_ZOOM_NOISE,
        is_recording=True,
    ),
    Log(
        "whatsapp",
        re.compile(_ANDROID + _SENDER),
        re.compile(_ANDROID),
        mark=re.compile(f"{_ANDROID}.*(?:WhatsApp|end-to-end)"),
        noise=re.compile(_WHATSAPP_NOISE),
    ),
    Log(
        "whatsapp",
        re.compile(_IOS + _SENDER),
        re.compile(_IOS),
        mark=re.compile(f"{_IOS}.*\u200e"),
        noise=re.compile(f"{_IOS_NOISE}|{_WHATSAPP_NOISE}"),
    ),
    Log(
        "otter",
        # With one space before the time, only capitals tell a name from "See you at 10:30".
        re.compile(
            r"(?:(?P<name>[^\s:][^:]{0,59}?(?=\s\s|\t)"
            r"|(?!(?:At|By|Until) )(?:[^\W\da-z][\w.'’-]{0,19} ){0,3}[^\Wa-z][\w.'’-]{0,19})"
            rf"\s++)?(?P<time>{_SECONDS})\s*$"
        ),
        re.compile(r"Transcribed by https://otter\.ai"),
        mark=re.compile(r"SUMMARY KEYWORDS\s*$|Transcribed by https://otter\.ai"),
        is_distinct=False,
        is_recording=True,
    ),
)
