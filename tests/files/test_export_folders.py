import io
import json
import struct
import zipfile
from pathlib import Path

import pytest

from scain_torch import limits
from scain_torch.errors import ScainError
from scain_torch.files.conversations import read_conversations

CHAT = "[04/03/2024, 09:00:00] A: a\n[04/03/2024, 09:01:00] B: b\n"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def day(user, text):
    return json.dumps([{"type": "message", "user": user, "text": text, "ts": "1.0"}], indent=1)


def talk(conversations):
    return [(c.id, [(turn.own, turn.text) for turn in c.turns]) for c in conversations]


SLACK = {
    "users.json": json.dumps([{"id": "U2", "name": "b", "profile": {"real_name": "Speaker B"}}]),
    "channels.json": '[{"id": "C1", "name": "birds"}]',
    "birds/2024-03-05.json": day("U2", "b &amp; <@U1>"),
    "birds/2024-03-04.json": day("U1", "a"),
    "sites/2024-03-04.json": day("U1", "c"),
}


@pytest.mark.parametrize("listener", ["U2", "Speaker B"])
def test_a_slack_channel_is_one_conversation(save, read, warnings, listener):
    expected = [("birds", [(False, "a"), (True, "b & @U1")]), ("sites", [(False, "c")])]
    for name, content in SLACK.items():
        save(f"d/{name}", content.encode("utf-16"))
    assert talk(read_conversations("d", listener=listener, warn=warnings.append)) == expected
    assert talk(read("s.zip", zipped(SLACK), listener=listener)) == expected
    assert talk(read_conversations("d/birds", listener="U2")) == expected[:1]
    assert warnings == []


def test_a_bad_day_is_skipped_alone(read, warnings):
    days = {**SLACK, "birds/2024-03-03.json": '[\n{"ts": "1.0" x'}
    assert len(read("s.zip", zipped(days), listener="U2", skip_bad=True)[0].turns) == 2
    assert [warning.partition(":")[0] for warning in warnings] == ["s.zip/birds/2024-03-03.json"]


def test_other_files_named_by_day_stay_apart(save):
    for name in ("a/2024-03-04", "a/2024-03-05", "users"):
        save(f"d/{name}.json", '{"turns": ["hi"]}')
    assert len(list(read_conversations("d"))) == 3


def test_chatgpt_as_it_is_downloaded(read, warnings):
    message = {"author": {"role": "user"}, "content": {"parts": ["a"]}}
    chats = [{"id": "c", "current_node": "n", "mapping": {"n": {"message": message}}}]
    files = {"conversations.json": json.dumps(chats), "user.json": "{}", "chat.html": ""}
    assert (talk(read("e.zip", zipped(files))), warnings) == ([("c", [(False, "a")])], [])


def test_whatsapp_is_read_without_its_attachments_or_the_disk(read, warnings, monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 1000)
    files = {"_chat.txt": CHAT, "a.mp4": bytes(5000), "../b.txt": "b", "__MACOSX/._chat.txt": "\0"}
    found = read("d/walk.zip", zipped(files), listener="B")
    assert talk(found) == [("walk", [(False, "a"), (True, "b")])]
    assert ["left out as an attachment" in warning for warning in warnings] == [True]
    assert [path.as_posix() for path in Path().rglob("*")] == ["d", "d/walk.zip"]


def test_a_folder_reads_zips_but_not_a_second_copy(save, warnings):
    for name in ("a.zip", "b.zip", "c.zip"):
        save(f"d/{name}", zipped({"_chat.txt": CHAT}))
    save("d/c.txt", CHAT)
    found = read_conversations("d", listener="B", warn=warnings.append)
    assert [conversation.id for conversation in found] == ["a", "b", "c"]
    assert ["c.zip: left out as a copy" in warning for warning in warnings] == [True]


def test_a_zip_past_the_limit_gives_nothing(save, monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 1000)
    path = save("c.zip", zipped({"a.txt": "a\n" * 300, "b.txt": "b\n" * 300}))
    with pytest.raises(ScainError, match=r"^c.zip: expands to more than 1,000 bytes"):
        next(read_conversations(path))


def test_a_false_size_is_refused_even_with_a_checksum_to_match(read):
    content = bytearray(zipped({"a.txt": "a\n" * 10**6}))
    entry = content.rindex(b"PK\x01\x02")
    struct.pack_into("<I", content, entry + 16, zipfile.crc32(b"a\na"))
    struct.pack_into("<I", content, entry + 24, 2)
    with pytest.raises(ScainError, match="larger than its header says"):
        read("c.zip", content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.txt": "a"})[:-10], "is no zip archive"),
        (zipped({"a.txt": "a"}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"a.zip": zipped({"a.txt": "a"})}), "holds no conversation"),
    ],
    ids=["cut", "bzip2", "nested"],
)
def test_zips_that_are_not_read(read, content, cause):
    with pytest.raises(ScainError, match=f"^c.zip: .*{cause}"):
        read("c.zip", content)
