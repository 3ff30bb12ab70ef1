"""The flags that describe a PK model, and those that say how to read a file. Each sets a key of the study file."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from udespe_engine.cli.output import FILE
from udespe_engine.study import ERROR_TERMS

Command = Callable[..., None]
SEED = click.option("--seed", type=click.IntRange(min=0), help="The same input and seed give the same numbers.")


def _pairs(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [value.partition("=") for value in values]
    if not all(name and sign for name, sign, _ in pairs) or len({name for name, _, _ in pairs}) < len(pairs):
        raise click.BadParameter(f"write it as {option.metavar}, once for each name")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _numbers(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in _pairs(context, option, values).items()}
    except ValueError:
        raise click.BadParameter("the value must be a number, with a decimal point") from None


def _rows(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[tuple[int, str]]:
    pairs = _pairs(context, option, values)
    if not all(row.isdecimal() and 0 < len(reason) <= 500 for row, reason in pairs.items()):
        raise click.BadParameter(f"write it as {option.metavar}, as in 57=haemolysed")
    return [(int(row), reason) for row, reason in pairs.items()]


def _names(typed: str) -> list[str]:
    return [name.strip() for name in typed.split(",") if name.strip() not in ("", "none")]


def _all(options: Sequence[Callable[[Command], Command]]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


model_options = _all(
    (
        click.option("--compartments", type=int, help="1 (default), 2 or 3."),
        click.option("--absorption", help="first-order (default), or none for intravenous."),
        click.option("--lag", is_flag=True, default=None, help="Add a lag time."),
        click.option(
            "--iiv", metavar="ka,CL", help="Parameters with a random effect, or none. Default: ka,CL; or CL,V."
        ),
        click.option("--correlate", multiple=True, metavar="CL,V", help="Estimate the covariances within this group."),
        click.option("--error", help=f"{', '.join(ERROR_TERMS)}. Default: the first."),
        click.option(
            "--covariate", multiple=True, metavar="CL:WT", help="Also CL:WT=0.75, CL:WT/70, V:AGE>=65, CL:SEX."
        ),
        click.option(
            "--fix", multiple=True, metavar="NAME=VALUE", callback=_numbers, help="As ka=1.2 or iiv_sd_CL=0.3."
        ),
        click.option("--no-estimate", is_flag=True, help="Insist that every value is given with --fix."),
        click.option("--blq", help="m3 (default) or omit: what to do with samples below the limit."),
    )
)
reading_options = _all(
    (
        click.option("--column", multiple=True, metavar="ROLE=HEADER", callback=_pairs, help="Name a role's column."),
        click.option(
            "--where", multiple=True, metavar="HEADER=VALUE", callback=_pairs, help="Keep only those samples."
        ),
        click.option("--sheet", help="The workbook's sheet, if more than one could be meant."),
        click.option("--doses", type=FILE, help="A table of doses, such as CDISC's EX."),
        click.option("--demographics", type=FILE, help="A table of covariates, such as CDISC's DM."),
        click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, if it is unclear."),
        click.option("--date-order", type=click.Choice(["day-month", "month-day"]), help="If the dates leave it open."),
        click.option("--dose-time", metavar="HH:MM", help="The time of day of doses that have only a date."),
        click.option("--dose-unit", help="As mg, if the file does not say."),
        click.option("--concentration-unit", help="As ng/mL, if the file does not say."),
        click.option("--lloq", type=float, help="The limit of quantification, if the file does not say."),
        click.option("--encoding", help="As cp1251, for text that is not Unicode."),
        click.option(
            "--set",
            "keys",
            multiple=True,
            metavar="data.KEY=VALUE",
            callback=_pairs,
            help="Any key that a message names.",
        ),
        click.option("--exclude", multiple=True, metavar="ROW=REASON", callback=_rows, help="Leave a record out."),
        click.option(
            "--study", "mapping", type=FILE, help="Take the saved mapping, exclusions and model from a study file."
        ),
    )
)


def model_settings(options: dict[str, Any]) -> dict[str, object]:
    keys = {key: options[key] for key in ("compartments", "absorption", "error", "blq")}
    keys |= {
        "lag": options["lag"] or None,
        "iiv": None if options["iiv"] is None else _names(options["iiv"]),
        "correlate": [_names(block) for block in options["correlate"]],
        "covariates": list(options["covariate"]),
        "fixed": options["fix"],
        "estimate": False if options["no_estimate"] else None,
    }
    return {f"pk.{key}": value for key, value in keys.items()}


def reading_settings(options: dict[str, Any]) -> dict[str, object]:
    same = ("where", "doses", "demographics", "decimal", "date_order", "dose_time", "dose_unit", "concentration_unit")
    keys = {key: options[key] for key in (*same, "lloq", "encoding")}
    keys |= {"pk_columns": options["column"], "pk_sheet": options["sheet"]}
    for key, value in options["keys"].items():
        name, _, inner = key.removeprefix("data.").partition(".")
        if inner:
            keys[name] = (
                {**(keys.get(name) or {}), inner: value} if name == "where" or name.endswith("_columns") else value
            )
        else:
            keys[name] = (
                float(value) if name in ("lloq", "molar_mass") and value.replace(".", "", 1).isdecimal() else value
            )
    return {f"data.{key}": value for key, value in keys.items()}
