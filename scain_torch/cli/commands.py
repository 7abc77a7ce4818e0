"""The commands, their options and their help. This imports nothing heavy."""

from __future__ import annotations

from typing import NamedTuple

OPTIONS = {
    "senses": ("PATH", "the inventory: JSON, YAML or CSV"),
    "data": ("DIR", "a folder with senses.json, dev.jsonl and test.jsonl"),
    "out": ("PATH", "where to write"),
    "format": ("table", "table, summary, review (CSV), mentions (CSV), jsonl or html"),
    "word": ("WORD", "track this word alone, from the first turn"),
    "explain": ("false", "add the words of each turn that moved its beliefs most"),
    "hindsight": ("false", "report each turn as it looks at the conversation's end"),
    "plot": ("FILE", "draw the first conversation that has a word: .png, .svg or .pdf"),
    "self": ("NAME", "the speaker who is listening, such as your bot, if any is"),
    "layout": ("auto", "if it is not detected: csv, transcript, lines, whatsapp, subtitles, ..."),
    "encoding": ("NAME", "the files' encoding, where it cannot be detected"),
    "fields": (
        "",
        "fields.KEY=PATH, for an unknown export: text, speaker, time, thread, turns, ...",
    ),
    "skip_bad": ("false", "warn of a bad record and go on"),
    "split": ("test", "which episodes to use"),
    "examples": ("N", "use only each sense's gloss and first N examples"),
    "baselines": ("true", "also score the simple baselines"),
    "shards": ("1", "split the conversations into this many parts"),
    "shard": ("0", "the part to take; sweep it with -m shard=range(N)"),
    "quotes": ("0", "keep this many utterances for each sense and proposal"),
    "corrections": ("FILE", "a file from format=review, with some of `correct` filled in"),
    "seeds": ("3", "how many seeds to run"),
    "trials": (
        "N",
        "gradient steps for the default model (80); settings to try for the paper's (40)",
    ),
    "state": ("FILE", "resume this saved tracker if it exists, and keep it up to date"),
    "record": (
        "FILE",
        "add conversations, with a person's confidences, to this JSON Lines file",
    ),
    "ask": ("false", "ask what a word means when unsure"),
    "ask_cost": ("0.15", "the accuracy that a question must be expected to gain"),
    "host": ("127.0.0.1", "the address to listen on; by default only this machine can connect"),
    "port": ("8765", "the port to listen on; 0 takes any that is free"),
    "model": ("default", "default, neural, neural_multilingual, paper and others; model.KEY=..."),
    "vectors": ("english", "english, japanese, auto or a vector file; vectors.KEY=..."),
    "scorer": ("MOD:FUNC", "your own function to judge each turn; words+MOD:FUNC adds it"),
    "encoder": ("NAME", "an encoder to add, or for model=neural to use: a hub name or a folder"),
    "fitted": ("PATH", "parameters from scain fit"),
    "device": ("auto", "auto, cpu, cuda or cuda:N"),
    "dtype": ("float32", "float32 or float64"),
    "seed": ("0", "of the particles' noise"),
    "threads": ("N", "CPU threads; a parallel sweep shares out the cores by itself"),
    "memory_mb": ("512", "the working memory that batches are sized to"),
    "compile": ("false", "compile the step as one graph"),
    "training": (
        "",
        "training.KEY=...: language, dimensions, pieces, epochs, window, seed, threads",
    ),
    "tuning": (
        "",
        "tuning.KEY=...: base, fresh, epochs, learning_rate, restraint, precision, held_out, seed",
    ),
    "wikipedia": ("", "wikipedia.KEY=...: words, seed, language, examples, episodes, corpus, ..."),
    "wordnet": ("", "wordnet.KEY=...: words, parts_of_speech, max_senses, proper_nouns"),
}
_OTHERWISE = {
    ("discover", "senses"): ("PATH", "list only what this glossary lacks"),
    ("experiment", "vectors"): ("auto", OPTIONS["vectors"][1]),
    ("experiment", "model"): ("NAME", "neural or neural_multilingual, to run it beside the others"),
    ("train-encoder", "data"): ("DIR", "a folder of NAME.jsonl and NAME.senses.json"),
}
_RUN = "vectors device dtype seed threads memory_mb compile"
_MODEL = f"model scorer encoder fitted {_RUN}"
_READING = "self layout encoding fields skip_bad"


class Command(NamedTuple):
    usage: str
    summary: str
    option_names: str
    function: str
    """Its module in this package, and its name there."""

    @property
    def options(self) -> list[str]:
        return self.option_names.split()

    @property
    def takes_input(self) -> bool:
        return self.usage.lstrip("[")[0].isupper()


COMMANDS = {
    "track": Command(
        "[FILE senses=PATH]",
        "Beliefs at each turn of a file, a folder or - (standard input). Alone, runs an example.",
        f"senses format word explain hindsight plot out shards shard {_READING} {_MODEL}",
        "track.track",
    ),
    "chat": Command(
        "senses=PATH",
        "Track a conversation as you type it, and name new senses.",
        f"senses word state record ask ask_cost encoding {_MODEL}",
        "chat.chat",
    ),
    "serve": Command(
        "[FILE] [senses=PATH]",
        "Show the beliefs in a browser, and answer programs in JSON. Alone, opens an example.",
        f"senses word record ask_cost host port {_READING} "
        "model scorer encoder fitted vectors device dtype seed threads",
        "serve.serve",
    ),
    "adapt": Command(
        "CORPUS senses=PATH out=NEW.json",
        "Learn the senses from unlabelled talk, and propose meanings that the glossary lacks.",
        f"senses out corrections word quotes {_READING} {_MODEL}",
        "adapt.adapt",
    ),
    "discover": Command(
        "CORPUS [senses=PATH] out=found.csv",
        "Draft a glossary from talk: its acronyms, and what they were said to stand for.",
        f"senses out {_READING}",
        "discover.discover",
    ),
    "evaluate": Command(
        "data=DIR",
        "Score a model and the baselines on known and on removed senses.",
        f"data senses split out examples baselines shards shard {_READING} {_MODEL}",
        "evaluate.evaluate",
    ),
    "fit": Command(
        "data=DIR out=PATH",
        "Fit a model to the dev episodes of a set, a folder of sets, or DIR,DIR.",
        f"data out trials examples {_READING} {_MODEL}",
        "fit.fit",
    ),
    "report": Command("DIR", "Gather a sweep into a table, CSV and plots.", "out", "report.report"),
    "experiment": Command(
        "data=DIR out=DIR",
        "The paper's experiments: every model on every set in a folder, over several seeds.",
        f"data out split examples seeds model {_READING} {_RUN}",
        "evaluate.experiment",
    ),
    "train-vectors": Command(
        "CORPUS out=DIR",
        "Train SentencePiece and fastText-style vectors on your own text.",
        "out training",
        "build.train_vectors",
    ),
    "train-encoder": Command(
        "data=DIR out=DIR",
        "Train the neural model on labelled mentions. Run again after a kill, it carries on.",
        "data out tuning device threads",
        "build.train_encoder",
    ),
    "wikipedia": Command(
        "DUMP out=DIR",
        "Build a set and a training corpus from a MediaWiki dump.",
        "out wikipedia",
        "build.wikipedia",
    ),
    "wordnet": Command(
        "FOLDER out=PATH",
        "Build an inventory from a WordNet database.",
        "out wordnet",
        "build.wordnet",
    ),
}

_HYDRA = """\
Options are Hydra overrides. -m sweeps them (model=default,paper seed=0,1,2), and --cfg job
shows every setting."""


def overview() -> str:
    lines = [f"  scain {name} {c.usage}\n      {c.summary}" for name, c in COMMANDS.items()]
    return "\n".join(
        [
            "scain: what ambiguous words mean, turn by turn\n",
            "usage: scain COMMAND [key=value ...]\n",
            *lines,
            f"\nTry: scain track. For a command's options: scain COMMAND --help.\n{_HYDRA}",
        ]
    )


def command_help(name: str) -> str:
    command = COMMANDS[name]
    lines = []
    for option in command.options:
        value, meaning = OPTIONS[option]
        value, meaning = _OTHERWISE.get((name, option), (value, meaning))
        lines.append(f"  {f'{option}={value}':<18}{meaning}" if value else f"  {meaning}")
    head = f"usage: scain {name} {command.usage} [key=value ...]\n\n{command.summary}\n"
    return "\n".join([head, *lines, f"\n{_HYDRA}"])
