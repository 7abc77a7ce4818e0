import json
import os
import signal
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import pytest
from safetensors import safe_open
from safetensors.torch import load_file, save_file

from scain_torch import PaperConfig, PosteriorConfig, ScainError, Tracker
from scain_torch.filter.retired import RETIRED
from scain_torch.filter.shipped import SHIPPED
from scain_torch.storage.fitted import load_fitted, save_fitted
from scain_torch.storage.header import FORMAT_VERSION
from scain_torch.storage.trackers import _checksum
from tests.samples import (
    BIRD,
    INVENTORY,
    MIXED,
    ORIGAMI,
    TINY_INVENTORY,
    assert_same,
    converse,
    hear_all,
    play,
    tiny_vectors,
)

VERSION_1 = Path(__file__).parent / "version_1"
VERSION_2 = Path(__file__).parent / "version_2"
VERSION_3 = Path(__file__).parent / "version_3"
LATER = {"default": 0.11, "paper": 1e-4}
"""How far later beliefs may be from an old release's. The default's has lost some settings."""
pytestmark = pytest.mark.filterwarnings("ignore:.*the default model no longer has")
NEWER = f'"version": {FORMAT_VERSION}', f'"version": {FORMAT_VERSION + 1}'


def in_use(settings):
    return {name: value for name, value in settings.items() if name not in RETIRED}


@pytest.fixture
def saved(tmp_path):
    tracker = Tracker(INVENTORY)
    hear_all(tracker, BIRD)
    tracker.save(tmp_path / "tracker")
    return tmp_path / "tracker"


@pytest.mark.parametrize(
    "model",
    ["default", "paper", PosteriorConfig(particles=4), PaperConfig(window=2, active_words=1)],
    ids=["default", "paper", "sampled", "window"],
)
@pytest.mark.parametrize("turns", [0, 1, 5])
def test_a_resumed_tracker_continues_as_the_saved_one_does(model, turns, tmp_path):
    tracker = Tracker(INVENTORY, model, seed=3)
    play(tracker, MIXED[:turns])
    tracker.save(tmp_path / "tracker")
    resumed = Tracker.load(tmp_path / "tracker")
    assert resumed.beliefs == tracker.beliefs
    assert_same(play(resumed, MIXED), play(tracker, MIXED), 1e-4)
    assert_same([resumed.hindsight("crane")], [tracker.hindsight("crane")], 1e-4)


def test_another_process_resumes_what_was_learned(tmp_path):
    tracker = Tracker(INVENTORY)
    hear_all(tracker, ORIGAMI)
    tracker.learn("crane", "${folded} 折り鶴")
    tracker.save(tmp_path / "tracker")
    script = (
        "import json, sys; from scain_torch import Tracker; t = Tracker.load(sys.argv[1]);"
        "print(json.dumps([t.hear('A crane ate a bass by the lake'), t.describe_new('bass')]))"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "tracker"], capture_output=True)
    beliefs, words = json.loads(done.stdout)
    assert_same([beliefs], [tracker.hear("A crane ate a bass by the lake")], 1e-4)
    assert words == tracker.describe_new("bass")


@pytest.mark.parametrize("model", ["default", "paper"])
def test_trackers_of_version_1_open_whole(model):
    expected = json.loads((VERSION_1 / f"{model}.json").read_text())
    tracker = Tracker.load(VERSION_1 / f"{model}.safetensors", tiny_vectors())
    assert (tracker.turns, list(tracker.inventory["crane"])) == (3, ["bird", "machine", "folded"])
    assert_same([tracker.beliefs], [expected["beliefs"]])
    assert list(tracker.hindsight("crane")) == [0, 2]
    assert_same([tracker.hear("steel tower crane")], [expected["next"]], LATER[model])


def test_fitted_parameters_of_version_1_open_whole():
    stored = json.loads((VERSION_1 / "fitted.json").read_text())["model"]
    with pytest.warns(UserWarning, match="fitted.json: .* no longer has .*fading"):
        tracker = Tracker(INVENTORY, vectors=tiny_vectors(), fitted=VERSION_1)
    assert stored["novelty"] == 0.04
    assert in_use(stored).items() <= asdict(tracker.model.config).items()


@pytest.mark.parametrize("stored", ["default.safetensors", "fitted.json"])
def test_files_of_version_1_read_no_cues_and_owe_nothing_to_later_settings(stored):
    file = VERSION_1 / stored
    if file.suffix == ".json":
        tracker, header = (
            Tracker(TINY_INVENTORY, None, tiny_vectors(), fitted=file),
            file.read_text(),
        )
    else:
        with safe_open(file, "pt") as opened:
            tracker, header = Tracker.load(file, tiny_vectors()), opened.metadata()["scain"]
    config, had = tracker.model.config, json.loads(header)["model"]
    # Whatever the file lacks, and loading leaves at its shipped value, must have no effect.
    shipped = {
        name for name in SHIPPED if name not in had and getattr(config, name) == SHIPPED[name]
    }
    halved = replace(config, **{name: SHIPPED[name] / 2 for name in shipped})
    talk = "marsh|crane beak|>The nest?|No, not the wings.|By the way, paper|fold|crane (machine)"
    runs = [
        converse(Tracker(TINY_INVENTORY, each, tiny_vectors(), word="crane", dtype="float64"), talk)
        for each in (config, halved)
    ]
    assert_same(*runs)
    assert runs[0][3]["crane"]["bird"] > runs[0][1]["crane"]["bird"]
    assert runs[0][-1]["crane"]["machine"] < 1


@pytest.mark.parametrize("folder", [VERSION_2, VERSION_3], ids=["2", "3"])
@pytest.mark.parametrize("model", ["default", "paper"])
def test_trackers_of_later_versions_open_whole(folder, model):
    """They were saved after "crane beak|bill paper|>Do you mean the nest?"."""
    expected = json.loads((folder / f"{model}.json").read_text())
    tracker = Tracker.load(folder / f"{model}.safetensors", tiny_vectors())
    priors = {name: sense.prior for name, sense in tracker.inventory["crane"].items()}
    assert (tracker.turns, priors) == (3, {"bird": 3, "machine": 1})
    assert not tracker.model.config.lapses
    assert_same([tracker.beliefs], [expected["beliefs"]])
    past = {str(turn): belief for turn, belief in tracker.hindsight("crane").items()}
    assert_same([past], [expected["hindsight"]], 1e-6)
    later = LATER[model] if folder == VERSION_2 else 1e-4
    assert_same(converse(tracker, "No.|steel tower crane"), expected["next"], later)


@pytest.mark.parametrize(("folder", "version"), [(VERSION_2, 2), (VERSION_3, 3)], ids=["2", "3"])
def test_fitted_parameters_of_later_versions_open_whole(folder, version):
    stored = json.loads((folder / "fitted.json").read_text())
    tracker = Tracker(TINY_INVENTORY, vectors=tiny_vectors(), fitted=folder)
    assert (stored["version"], stored["model"]["coupling"]) == (version, 0.7)
    assert in_use(stored["model"]).items() <= asdict(tracker.model.config).items()


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.999])
def test_a_truncated_file_is_refused(saved, kept):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(len(content) * kept)])
    with pytest.raises(ScainError, match="tracker: cut short"):
        Tracker.load(saved)


def test_a_changed_byte_is_noticed(saved):
    content = bytearray(saved.read_bytes())
    content[-20] ^= 1
    saved.write_bytes(content)
    with pytest.raises(ScainError, match="checksum"):
        Tracker.load(saved)


def test_a_newer_version_is_refused(saved):
    with safe_open(saved, "pt") as opened:
        metadata = opened.metadata()
    metadata["scain"] = metadata["scain"].replace(*NEWER)
    save_file(load_file(saved), saved.with_name("newer"), metadata)
    with pytest.raises(ScainError, match=f"version {FORMAT_VERSION + 1} is newer"):
        Tracker.load(saved.with_name("newer"))


def test_other_vectors_and_other_files_are_refused(saved, tmp_path):
    with pytest.raises(ScainError, match="other vectors"):
        Tracker.load(saved, tiny_vectors())
    with pytest.raises(ScainError, match="your own vectors"):
        Tracker.load(VERSION_1 / "default.safetensors")
    with pytest.raises(ScainError, match="cannot read"):
        Tracker.load(tmp_path / "missing")
    with pytest.raises(ScainError, match="other vectors"):
        Tracker(INVENTORY, fitted=VERSION_1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (*NEWER, "newer"),
        ('"novelty"', '"novel"', "damaged model settings"),
        ('"kalman": true', '"kalman": "yes"', "model.kalman"),
        ("scain fitted", "scain tracker", "not a scain fitted parameters file"),
        ("}\n", "", "fitted.json:"),
    ],
)
def test_bad_fitted_files_are_refused(tmp_path, old, new, cause):
    save_fitted(tmp_path, PosteriorConfig(), ["v"], {})
    file = tmp_path / "fitted.json"
    assert load_fitted(file, "v") == (PosteriorConfig(), None)
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(ScainError, match=cause):
        load_fitted(file, "v")


def test_a_full_disk_leaves_the_old_file_whole(saved):
    resource = pytest.importorskip("resource")
    before, tracker = saved.read_bytes(), Tracker.load(saved)
    tracker.hear("More.")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(ScainError, match="cannot write"):
            tracker.save(saved)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert saved.read_bytes() == before
    assert os.listdir(saved.parent) == [saved.name]


def test_a_kill_during_a_save_leaves_the_old_file_whole(saved):
    before = saved.read_bytes()
    script = (
        "import os, sys; from scain_torch import Tracker; t = Tracker.load(sys.argv[1]);"
        "t.hear('More.'); os.fsync = lambda _: os.kill(os.getpid(), 9); t.save(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, saved]).returncode == -signal.SIGKILL
    assert saved.read_bytes() == before


def one_sense_more(header, tensors):
    header["inventory"]["crane"]["origami"] = "a paper bird"


@pytest.mark.parametrize("model", ["default", "paper"])
@pytest.mark.parametrize(
    "damage",
    [
        one_sense_more,
        lambda header, tensors: tensors["state.known"].zero_(),
        lambda header, tensors: tensors["state.known"].fill_(True),
        lambda header, tensors: tensors["state.choice"].fill_(99),
        lambda header, tensors: tensors.update(
            {"state.context": tensors["state.context"][..., :3]}
        ),
        lambda header, tensors: tensors.update({"state.active": tensors["state.turns"] + 0}),
        lambda header, tensors: header["seats"].update(crane=[7, 0, 0]),
        lambda header, tensors: header["resting"].update(bass={"fish": "sure"}),
        lambda header, tensors: header["history"][0].update(tracked=["absent"]),
        lambda header, tensors: header["clock"].update(hours="noon"),
        lambda header, tensors: header["clock"].update(came_up={"crane": 1e9}),
    ],
    ids=range(11),
)
def test_parts_that_disagree_are_refused_despite_their_checksum(model, damage, tmp_path):
    tracker, path = Tracker(INVENTORY, model), tmp_path / "tracker"
    hear_all(tracker, BIRD)
    tracker.save(path)
    with safe_open(path, "pt") as file:
        header, tensors = json.loads(file.metadata()["scain"]), load_file(path)
    damage(header, tensors)
    document, tensors = json.dumps(header), {k: v.contiguous().clone() for k, v in tensors.items()}
    save_file(tensors, path, {"scain": document, "sha256": _checksum(document, tensors)})
    with pytest.raises(ScainError, match="tracker: damaged"):
        Tracker.load(path)
