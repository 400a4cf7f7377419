"""What was understood of a scenario, in words and small tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from kinsim.behaviours.declarations import declaration_of, in_words, is_declared
from kinsim.behaviours.fertility import Fertility
from kinsim.behaviours.mortality import Mortality
from kinsim.behaviours.policy import Policy
from kinsim.behaviours.settings import Split, cases, statuses_of
from kinsim.demography.schedules import AgeSchedule, ByYear
from kinsim.model.age_gap import AgeGap
from kinsim.population.strata import of_status, stratum
from kinsim.scenario.arms import Arm
from kinsim.scenario.faults import arms_named, as_toml
from kinsim.scenario.forecast import forecast, memory, roughly
from kinsim.scenario.pilots import Pilot, enlarged
from kinsim.scenario.plan import BEHAVIOURS, Plan, Recipe

_MOST_PERIODS = 12
_MOST_RATE_TABLES = 6
_FOUNDERS = {
    "stable": "people, at the ages of the stable population",
    "cohort": "newborns",
    "age-sex-table": "people, from a table by age and sex",
    "married-women": "married women and their husbands, with a simulated past",
    "listed-people": "listed people, living and dead",
}
# For the kinds and keys that most scenarios have. Any other is shown as it is written.
_WORDS = {
    "at-childbirth": "single women marry as they give birth",
    "entry": "new couples arrive",
    "market": "women marry at given rates",
    "fertility.of": "of {}",
    "fertility.rates": "rates {}",
    "fertility.tfr": "TFR {}",
    "fertility.align": "aligned",
    "fertility.min_interval": "years between births at least {}",
    "fertility.sex_ratio": "boys per girl {}",
    "fertility.parity_factors": "factors by parity {}",
    "marriage.rates": "rates {}",
    "marriage.share": "as a yearly share of those married {}",
    "marriage.bride_ages": "brides {}",
    "marriage.age_gap": "husbands older by {}",
    "migration.origin": "from {}",
    "migration.destination": "to {}",
    "migration.rates": "rates {}",
    "migration.female": "women's rates {}",
    "migration.male": "men's rates {}",
}


def summary(plan: Plan, replicates: int) -> list[tuple[str, str]]:
    """The first arm, a label and a text a line."""
    years = f"1 January {plan.start} to 1 January {plan.end}"
    founders = f"{plan.population.prototype.size:,} {_FOUNDERS[plan.population.kind]}"
    lines = [
        ("Years", years + ", then every couple to the end" * plan.follow_up),
        ("Replicates", f"{replicates:,}, from seed {plan.seed}"),
        ("Population", founders),
    ]
    if plan.burn_in:
        lines.append(("Burn-in", _burn_in(plan)))
    if causes := plan.causes:
        lines.append(("Causes of death", ", ".join(causes)))
    if plan.regions:
        shares = plan.population.parameters["regions"]
        names = list(plan.regions)
        if isinstance(shares, dict):
            names = [f"{name} {share / sum(shares.values()):.0%}" for name, share in shares.items()]
        lines.append(("Regions", ", ".join(names)))
    if plan.groups:
        shares, names = getattr(plan.population.prototype, "shares", {}), list(plan.groups)
        for place, name in enumerate(names if shares else ()):
            own = sum(share for where, share in shares.items() if where.group == name)
            names[place] = f"{name} {own:.0%}"
        lines.append(("Groups", ", ".join(names)))
    tables = {BEHAVIOURS[recipe.kind].key for recipe in plan.recipes if recipe.built_in}
    lines += [(key.capitalize(), "none") for key in ("fertility", "marriage") if key not in tables]
    return lines + [_behaviour(recipe) for recipe in plan.recipes if recipe.kind != "mortality"]


def alignment(pilots: Mapping[str, Pilot], plans: Mapping[str, Plan]) -> list[tuple[str, str]]:
    if not pilots:
        return []
    first = next(iter(pilots.values()))
    plan, count = enlarged(plans[first.arm])
    runs = "a pilot run" if count == 1 else f"{count} pilot runs"
    text = f"{runs} with {plan.population.prototype.size:,} founders"
    if not first.with_policies:
        return [("Alignment", f"the rates hold before any policy, by the factors of {text}")]
    aligned = list(dict.fromkeys(one.arm for one in pilots.values() if one.with_policies))
    others = "; the other arms keep those hazards" * (len(pilots) > len(aligned))
    return [
        ("Alignment", f"the rates hold in {arms_named(aligned)}, by the factors of {text}{others}")
    ]


def _burn_in(plan: Plan) -> str:
    first = plan.start - plan.burn_in
    founders = sum(ages.total for past in plan.pasts for ages in past.founders)
    text = f"{plan.burn_in} years, from {roughly(founders)} founders in {first}"
    if plan.population.prototype.burn_in_gives == "ages":
        factors = [past.factors[year] for past in plan.pasts for year in range(first, plan.start)]
        text += f"; birth rates times {min(factors):.2f} to {max(factors):.2f}, to give the ages"
    return text


def arm_rows(arms: Mapping[str, Arm]) -> list[list[str]]:
    return [
        [name, "" if arm.baseline == name else arm.baseline, "; ".join(arm.changes) or "nothing"]
        for name, arm in arms.items()
    ]


def details(
    arms: Mapping[str, Arm], plans: Mapping[str, Plan], files: Sequence[str]
) -> Iterator[str]:
    forecasts = [forecast(plan) for plan in plans.values()]
    rows = [
        [name, baseline, roughly(one.lives).removeprefix("about "), changes]
        for (name, baseline, changes), one in zip(arm_rows(arms), forecasts, strict=True)
    ]
    yield ""
    yield from aligned([["Arm", "Compared with", "Lives", "Changes"], *rows])
    most = max(one.lives for one in forecasts)
    yield f"Lives are forecast for a replicate, before policies and plugins (up to {memory(most)})."

    shared: dict[str, list[str]] = {}
    for name, plan in plans.items():
        shared.setdefault("\n".join(aligned(_rates(plan))), []).append(name)
    for table, names in list(shared.items())[:_MOST_RATE_TABLES]:
        yield f"\nRates{f' in {arms_named(names)}' if len(shared) > 1 else ''}\n{table}"
    if any(len(table.split("\n")) > _MOST_PERIODS for table in shared):
        yield "Of many periods only some are shown, evenly spaced."
    if len(shared) > _MOST_RATE_TABLES:
        yield f"\nThe other arms have {len(shared) - _MOST_RATE_TABLES} more sets of rates."
    if files:
        yield from ["", "Files", *files]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _rates(plan: Plan) -> list[list[str]]:
    (mortality,), fertility = plan.every(Mortality), plan.first(Fertility)
    varying: list[Any] = [mortality.female, mortality.male]
    if fertility:
        varying += [fertility.rates, fertility.by_parity, fertility.tfr]
    statuses = statuses_of(*varying)
    labels = {"Region": plan.regions, "Group": plan.groups, "Status": any(statuses)}
    header = [*filter(labels.get, labels), "Years", "e0 female", "e0 male"]
    if fertility:
        header.append("TFR" if fertility.of == "all-women" else "Marital TFR")
    first = plan.start - (plan.burn_in or plan.population.prototype.years_of_history)
    last = 10_000 if plan.follow_up else max(plan.end, plan.start + 1)
    rows = [header]
    for region in (of_status(where, status) for where in plan.strata for status in statuses):
        changes = {
            year
            for year, place in cases(*varying)
            if all(
                part in (None, own)
                for part, own in zip(stratum(place), stratum(region), strict=True)
            )
        }
        years = [first, *sorted(year for year in changes if first < year < last)]
        step = -(-len(years) // _MOST_PERIODS)
        for index in sorted({*range(0, len(years), step), len(years) - 1}):
            year, until = years[index], [*years, last][index + 1] - 1
            span = (
                f"{year} on" if until > 9_000 else f"{year}-{until}" if until > year else f"{year}"
            )
            row = [f"{mortality.table(sex, year, region).e0:.2f}" for sex in ("female", "male")]
            row += [f"{fertility.expected_rates(year, region).total:.3f}"] if fertility else []
            rows.append([*filter(None, stratum(region)), span, *row])
    return rows


def _behaviour(recipe: Recipe) -> tuple[str, str]:
    """In its own words if it has any, and otherwise by the keys that differ from their defaults."""
    given, table = dict(recipe.parameters), ""
    label, kind, words = recipe.kind.removeprefix("behaviours."), "", ""
    defaults: dict[str, Any] = {}
    if recipe.built_in:
        label, kind = BEHAVIOURS[recipe.kind].label, BEHAVIOURS[recipe.kind].kind
        table = BEHAVIOURS[recipe.kind].key
    if recipe.built_in or (recipe.plugin and is_declared(recipe.plugin)):
        made = recipe.behaviour()
        defaults = {key: one.default for key, one in declaration_of(type(made)).parameters.items()}
        if recipe.kind == "fertility":
            del defaults["of"]  # too important to go without saying
        if words := in_words(made):
            given = {key: given.get(key) for key in declaration_of(Policy).parameters}
    told = {
        f"{table}.{key}": _setting(table, key, value)
        for key, value in sorted(given.items())
        if value is not None and defaults.get(key) != value and key not in ("start", "end")
    }
    keys = [*(told.pop(key) for key in _WORDS if key in told), *told.values()]
    text = ", ".join(filter(None, [_WORDS.get(kind, kind), words, *keys, _years(recipe)]))
    return f"{label} {recipe.name}".strip(), text or "with its defaults"


def _setting(table: str, key: str, value: Any) -> str:
    if table and key == "compliance" and isinstance(value, float):
        return f"{100 * value:g}% comply"
    if words := _WORDS.get(f"{table}.{key}"):
        text = value if isinstance(value, str) else _value(value).replace("a schedule", "by age")
        return words.format(text.replace("-", " ") if key == "of" else text)
    return f"{key} = {_value(value)}"


def _years(recipe: Recipe) -> str:
    """`end` is the first year without it."""
    if recipe.end is None:
        return "" if recipe.start is None else f"from {recipe.start}"
    if recipe.start is None:
        return f"before {recipe.end}"
    return f"in {recipe.start}" + f"-{recipe.end - 1}" * (recipe.end - 1 > recipe.start)


def _value(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, ByYear):
        if len(value.years) > 3 or isinstance(value.values[-1], AgeSchedule | tuple):
            return f"by year ({len(value.years)} periods)"
        later = zip(value.years[1:], value.values[1:], strict=True)
        return " then ".join(
            [_value(value.values[0]), *(f"{_value(v)} from {y}" for y, v in later)]
        )
    if isinstance(value, Split):
        return _value(value.values)
    if isinstance(value, AgeGap):
        return f"{value.mean:g} (sd {value.sd:g})"
    if isinstance(value, AgeSchedule):
        return f"{value.values[0]:g}" if len(value.values) == 1 else "a schedule"
    if isinstance(value, tuple) and all(isinstance(one, AgeSchedule) for one in value):
        return f"{len(value)} schedules"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key}: {_value(item)}' for key, item in value.items())} }}"
    return f"{value:g}" if isinstance(value, float) else as_toml(value)


def changes_in_words(changes: Sequence[str], plan: Plan, baseline: Plan) -> str:
    """The policies that an arm adds, as they describe themselves, and its other settings."""
    tables = {recipe.kind for recipe in baseline.recipes}
    added = [recipe for recipe in plan.recipes if recipe.built_in and recipe.kind not in tables]
    keys = tuple(f"{BEHAVIOURS[recipe.kind].key}{mark}" for recipe in added for mark in ". ")
    told = [f"{label.lower()} ({text})" for label, text in map(_behaviour, added)]
    return "; ".join([*told, *(change for change in changes if not change.startswith(keys))])
