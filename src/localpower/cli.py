"""The `localpower` command. Each subcommand imports what it needs, so that `--help` is quick."""

import argparse
import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import localpower as lp

Output = tuple[str, Any]  # for people, and for --json

EXAMPLES = {
    "families": [""],
    "power": [
        "gamma --known k=2 --null 1 --truth 1.3 -n 30 --plot power.pdf",
        "weibull --null shape=1 --truth shape=1.3 scale=2 -n 50 --method expansion",
    ],
    "sample-size": ["gamma --known k=2 --null 1 --truth 1.3 --power 0.8"],
    "test": ["weibull lifetimes.csv --column hours --null shape=1"],
    "verify": ["--json"],
}
# An option that is left out is not passed on, so the defaults are the library's.
OPTIONS: dict[str, dict[str, Any]] = {
    "family": {"help": "a name that `localpower families` lists, or the path of a TOML file"},
    "file": {"help": "a CSV or text file of observations, or - for standard input"},
    "--known": {"help": "known constants; a parameter named here becomes known"},
    "--null": {"required": True, "help": "the tested parameters (with only one, a number will do)"},
    "--truth": {"required": True, "help": "the true value of every parameter (likewise)"},
    "-n": {"required": True, "type": float, "help": "the sample size"},
    "--power": {"type": float, "help": "the power to reach (default: 0.8)"},
    "--level": {"type": float, "help": "the significance level (default: 0.05)"},
    "--method": {"help": "auto (default), exact, saddlepoint, simulation, expansion, first-order"},
    "--estimator": {"help": "in the gradient statistic: ml (default), cox-snell or firth"},
    "--replications": {"type": float, "help": "samples to simulate (default: 20000)"},
    "--seed": {"type": int, "help": "of a simulation (default: 0)"},
    "--workers": {"type": int, "help": "processes for a simulation (default: 1; -1 for all cores)"},
    "--plot": {"metavar": "FILE", "help": "also draw the power curves, as .pdf, .png or .svg"},
    "--column": {"metavar": "NAME", "help": "the column to read, if there are several"},
    "--decimal": {"choices": ["point", "comma"], "help": "the decimal mark (default: detected)"},
    "--encoding": {"help": "such as cp1250 (default: detected)"},
    "--json": {"action": "store_true", "help": "print the result as JSON"},
}
PAIRS = ("--known", "--null", "--truth")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = vars(_parser().parse_args(list(_attached(argv))))
        run, as_json = options.pop("run"), options.pop("json", False)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            text, record = run(**options)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            _say("warning", message)
        print(json.dumps(_strict(record), indent=2) if as_json else text, flush=True)
    except BrokenPipeError:  # Python would fail again on flushing the stream at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except (ValueError, OSError, MemoryError) as error:
        _say("error", str(error) or "out of memory")
        return 2
    return 1 if run is _verify and not record["passed"] else 0


def _families() -> Output:
    """List the families that come with the package."""
    from localpower.display import equations
    from localpower.files.schema import FamilyFile
    from localpower.models.univariate.catalogue import CATALOGUE, catalogue

    line = "{:<25}{:<25}{:<17}{}".format
    lines, records = [line("name", "title", "parameters", "known (default)")], []
    for name in catalogue():
        file = FamilyFile(CATALOGUE / f"{name}.toml", {})
        free, known = (
            list(map(str, file.parameters)),
            {str(s): v for s, v in file.constants.items()},
        )
        records.append({"name": name, "title": file.title, "parameters": free, "known": known})
        lines.append(line(name, file.title, ", ".join(free), equations(known)).rstrip())
    return "\n".join(lines), {"families": records}


def _power(plot: str | None = None, **options: Any) -> Output:
    """Give the power of each test."""
    if plot is not None and not plot.lower().endswith((".pdf", ".png", ".svg")):
        raise ValueError(f"--plot must end in .pdf, .png or .svg, got {plot!r}")
    arguments = _arguments(**options)
    result = lp.power(**arguments)
    if plot:
        from localpower.replication.comparisons import power_curves

        power_curves(**arguments | {"n": result.n}).savefig(plot, dpi=200)
    return str(result), result.to_dict()


def _sample_size(**options: Any) -> Output:
    """Give the sample size at which each test reaches a power."""
    result = lp.sample_size(**_arguments(**options))
    return str(result), result.to_dict()


def _test(file: str, **options: Any) -> Output:
    """Run the four tests on a column of data."""
    from localpower.files.columns import read_column

    column = read_column(file, *(options.pop(k, None) for k in ("column", "decimal", "encoding")))
    result = lp.four_tests(data=column.values, **_arguments(**options))
    source = {"column": column.name, "missing": len(column.missing)}
    return f"{result}\n{column}", result.to_dict() | source


def _verify() -> Output:
    """Check each statement of Lemonte and Ferrari's article."""
    from localpower.replication.ledger import verdicts

    ledger = verdicts.verify()
    return str(ledger), ledger.to_dict()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        sys.stdout.flush()  # so that `main` sees a closed pipe
        super().exit(status, message)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("localpower", version("localpower"))
        parser.exit()


def _parser() -> _Parser:
    def style(*names: str) -> dict[str, Any]:
        lines = [
            f"  localpower {name} {rest}".rstrip() for name in names for rest in EXAMPLES[name]
        ]
        return {
            "epilog": "\n".join(["examples:", *lines]),
            "formatter_class": argparse.RawDescriptionHelpFormatter,
            "argument_default": argparse.SUPPRESS,
            "allow_abbrev": False,  # or a new option could break someone's script
        }

    about = "The likelihood ratio, Wald, score and gradient tests: results, power, sample size."
    parser = _Parser("localpower", description=about, **style(*EXAMPLES))
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    study = "family --known --null --truth"
    method = "--level --method --replications --seed --workers"
    for name, run, flags in [
        ("families", _families, ""),
        ("power", _power, f"{study} -n {method} --estimator --plot"),
        ("sample-size", _sample_size, f"{study} --power {method}"),
        ("test", _test, "family file --known --null --estimator --column --decimal --encoding"),
        ("verify", _verify, ""),
    ]:
        command = commands.add_parser(
            name, help=run.__doc__, description=run.__doc__, **style(name)
        )
        command.set_defaults(run=run)
        for flag in [*flags.split(), "--json"]:
            pairs: Any = {"action": "append", "metavar": "NAME=VALUE ..."} if flag in PAIRS else {}
            command.add_argument(flag, **OPTIONS[flag] | pairs)
    return parser


def _attached(argv: Sequence[str] | None) -> Iterator[str]:
    """Write `--null a=1 b=2` as `--null=a=1 --null=b=2`, so that argparse also accepts -1e-3."""
    words = list(sys.argv[1:] if argv is None else argv)
    while words:
        word = words.pop(0)
        if word not in PAIRS or not words or re.match(r"--|-[hn]", words[0]):
            yield word
            continue
        yield f"{word}={words.pop(0)}"
        while words and re.match(r"\w+=", words[0]):
            yield f"{word}={words.pop(0)}"


def _arguments(family: str, known: Sequence[str] = (), **options: Any) -> dict[str, Any]:
    """The options as the library's arguments."""
    constants = _values("--known", known)
    if not isinstance(constants, dict):
        raise ValueError(f"--known needs NAME=VALUE, got {known[0]!r}")
    values: dict[str, Any] = {
        key: _values(f"--{key}", options[key]) for key in ("null", "truth") if key in options
    }
    model = lp.family(family, **constants)
    for key, value in values.items():
        if len(model.parameters) > 1 and not isinstance(value, dict):
            names = ", ".join(model.parameters)
            raise ValueError(f"--{key} needs NAME=VALUE, since the parameters are {names}")
    return {"model": model, **options, **values}


def _values(flag: str, words: Sequence[str]) -> float | dict[str, float]:
    """One number, or several by name. Commas may separate the pairs too."""
    pairs = [item.rpartition("=") for word in words for item in word.split(",") if item.strip()]
    try:
        values = {name.strip(): float(value.replace("−", "-")) for name, _, value in pairs}
    except ValueError:
        values = {}
    if len(values) < len(pairs) or ("" in values and len(pairs) > 1):
        got = " ".join(words)
        raise ValueError(f"{flag} needs a number such as 1.5, or NAME=1.5 once a name; got {got!r}")
    return values.get("", values)


def _strict(value: Any) -> Any:
    """`value` with the numbers that JSON lacks as the strings "Infinity", "-Infinity", "NaN"."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return json.dumps(value) if isinstance(value, float) and not math.isfinite(value) else value


def _say(kind: str, message: str) -> None:
    print(f"localpower: {kind}:", *message.splitlines(), file=sys.stderr)
