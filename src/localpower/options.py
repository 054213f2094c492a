"""The options of the `localpower` command, and how its words are read."""

import argparse
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

EXAMPLES = {
    "families": [""],
    "power": [
        "gamma --known k=2 --null 1 --truth 1.3 -n 30 --plot power.pdf",
        "weibull --null shape=1 --truth shape=1.3 scale=2 -n 200 --method expansion",
        "poisson --means 2 3 --shares 2 1 -n 60 --alternative greater",
    ],
    "sample-size": [
        "gamma --known k=2 --null 1 --truth 1.3 --power 0.8 --critical size",
        "binomial --means 0.20 0.01",
        "binomial --means 0.95 0.95 --scale difference --margin -0.10 --alternative greater",
    ],
    "detectable": ["binomial --means 0.20 0.10 -n 300", "gamma --null 1 --truth 2 -n 30"],
    "test": [
        "weibull lifetimes.csv --column hours --null shape=1",
        "gamma lifetimes.csv --column hours --null 0.01 --method exact --alternative less",
        "weibull lifetimes.csv --column hours --intervals",
    ],
    "verify": ["--json"],
}
_PAIRS = {"action": "append", "metavar": "NAME=VALUE ..."}
_LIST = {"action": "append", "metavar": "NUMBER ..."}
# An option that is left out is not passed on, so the defaults are the library's.
OPTIONS: dict[str, dict[str, Any]] = {
    "family": {"help": "a name that `localpower families` lists, or the path of a TOML file"},
    "file": {"help": "a CSV or text file of observations, or - for standard input"},
    "--known": {**_PAIRS, "help": "known constants; a parameter named here becomes known"},
    "--null": {**_PAIRS, "help": "the tested parameters (with only one, a number will do)"},
    "--truth": {**_PAIRS, "help": "the true value of every parameter (likewise)"},
    "--means": {
        **_LIST,
        "help": "compare groups with these means, in place of --null and --truth; the family is "
        "then that of their responses, such as binomial, poisson, normal or gamma",
    },
    "--shares": {**_LIST, "help": "the groups' relative sizes (default: equal)"},
    "--dispersion": {"type": float, "help": "of the groups' responses; for normal, the variance"},
    "--scale": {"help": "on which means are compared: difference, ratio or odds-ratio"},
    "--margin": {"type": float, "help": "the second group against the first, under the null"},
    "-n": {"required": True, "type": float, "help": "the sample size; for groups, the total"},
    "--power": {"type": float, "help": "the power to reach (default: 0.8)"},
    "--level": {"type": float, "help": "the significance level (default: 0.05)"},
    "--alternative": {"help": "two-sided (default), greater or less"},
    "--critical": {"help": "chi-square (default), or size: at which each test's size is the level"},
    "--method": {"help": "auto (default), exact, saddlepoint, simulation, expansion, first-order"},
    "--estimator": {"help": "in the gradient statistic: ml (default), cox-snell or firth"},
    "--replications": {"type": float, "help": "samples to simulate (default: 20000)"},
    "--seed": {"type": int, "help": "of a simulation (default: 0)"},
    "--workers": {"type": int, "help": "processes for a simulation (default: 1; -1 for all cores)"},
    "--plot": {"metavar": "FILE", "help": "also draw the power curves, as .pdf, .png or .svg"},
    "--intervals": {"action": "store_true", "help": "give confidence intervals; needs no --null"},
    "--confidence": {"type": float, "help": "of the intervals (default: 0.95)"},
    "--column": {"metavar": "NAME", "help": "the column to read, if there are several"},
    "--decimal": {"choices": ["point", "comma"], "help": "the decimal mark (default: detected)"},
    "--encoding": {"help": "such as cp1250 (default: detected)"},
    "--json": {"action": "store_true", "help": "print the result as JSON"},
}
PAIRS = ("--known", "--null", "--truth")  # these take any number of NAME=VALUE
LISTS = ("--means", "--shares")  # and these a number for each group

_STUDY = "family --known --null --truth --means --shares --dispersion --scale --margin"
_SIMULATION = "--method --replications --seed --workers"
_FLAGS = {
    "families": "",
    "power": f"{_STUDY} -n --level --alternative --critical {_SIMULATION} --estimator --plot",
    "sample-size": f"{_STUDY} --power --level --alternative --critical {_SIMULATION}",
    "detectable": f"{_STUDY} -n --power --level --alternative --critical {_SIMULATION}",
    "test": f"family file --known --null --alternative {_SIMULATION} --estimator --intervals "
    "--confidence --column --decimal --encoding",
    "verify": "",
}
_OWN: dict[tuple[str, str], dict[str, Any]] = {
    ("test", "--method"): {"help": "for the p-values: chi-square (default), exact or simulation"}
}


def parse(argv: Sequence[str] | None, summaries: Mapping[str, str]) -> dict[str, Any]:
    """The `command`, one of those in `summaries`, and the options that were given to it."""
    about = "The likelihood ratio, Wald, score and gradient tests: results, power, sample size."
    parser = _Parser("localpower", description=about, **_style(*EXAMPLES))
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in summaries.items():
        command = commands.add_parser(name, help=summary, description=summary, **_style(name))
        command.set_defaults(command=name)
        for flag in [*_FLAGS[name].split(), "--json"]:
            command.add_argument(flag, **OPTIONS[flag] | _OWN.get((name, flag), {}))
    return vars(parser.parse_args(list(_attached(sys.argv[1:] if argv is None else argv))))


def named_values(flag: str, words: Sequence[str]) -> float | dict[str, float]:
    """One number, or several by name. Commas may separate the pairs too."""
    pairs = [item.rpartition("=") for word in words for item in word.split(",") if item.strip()]
    try:
        values = {name.strip(): _number(value) for name, _, value in pairs}
    except ValueError:
        values = {}
    if len(values) < len(pairs) or ("" in values and len(pairs) > 1):
        got = " ".join(words)
        raise ValueError(f"{flag} needs a number such as 1.5, or NAME=1.5 once a name; got {got!r}")
    return values.get("", values)


def listed_values(flag: str, words: Sequence[str]) -> list[float]:
    """Several numbers. A comma is refused, since 0,2 may be one number or two."""
    try:
        return [_number(item) for word in words for item in word.split()]
    except ValueError:
        raise ValueError(
            f"{flag} needs numbers such as 0.2, with spaces between; got {' '.join(words)!r}"
        ) from None


def _number(word: str) -> float:
    return float(word.replace("−", "-"))


def _style(*commands: str) -> dict[str, Any]:
    lines = [f"  localpower {name} {rest}".rstrip() for name in commands for rest in EXAMPLES[name]]
    return {
        "epilog": "\n".join(["examples:", *lines]),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "argument_default": argparse.SUPPRESS,
        "allow_abbrev": False,  # or a new option could break someone's script
    }


def _attached(argv: Sequence[str]) -> Iterator[str]:
    """Write `--null a=1 b=2` as `--null=a=1 --null=b=2`, so that argparse also accepts -1e-3."""
    words = list(argv)
    while words:
        word = words.pop(0)
        if word not in (*PAIRS, *LISTS, "--margin") or not words or re.match(r"--|-[hn]", words[0]):
            yield word
            continue
        yield f"{word}={words.pop(0)}"
        further = r"\w+=" if word in PAIRS else r"[-−+]?\.?\d"
        while word != "--margin" and words and re.match(further, words[0]):
            yield f"{word}={words.pop(0)}"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        sys.stdout.flush()  # so that the caller sees a closed pipe
        super().exit(status, message)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("localpower", version("localpower"))
        parser.exit()
