"""Every key of a scenario. Each is named as the parameter that it sets."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from kinsim.model.age_gap import AgeGap
from kinsim.model.family_model import MAX_PEOPLE
from kinsim.scenario import values
from kinsim.scenario.values import Table, by_sex

LONGEST_RUN = 5_000
MOST_ARMS = 500
MOST_REGIONS = 100

Year = Annotated[int, Field(ge=0, le=9999)]
Share = Annotated[float, Field(ge=0, le=1)]
Age = Annotated[float, Field(ge=0, le=120)]
Size = Annotated[int, Field(ge=1, le=2 * 10**9)]  # ids are 32-bit
Children = Annotated[int, Field(ge=1, le=10**6)]
SexRatio = Annotated[float, Field(ge=0, le=10)]
Spouse = Literal["wife", "husband"]


class Experiment(Table):
    """The keys that all arms share."""

    title: str | None = None
    replicates: Annotated[int, Field(ge=1, le=100_000)] = 1


class Run(Table):
    start: Year
    end: Year
    seed: Annotated[int, Field(ge=0)] = 1
    follow_up: bool = False
    max_people: Size = MAX_PEOPLE


class Stable(Table):
    size: Size


class Cohort(Table):
    size: Size
    sex_ratio: SexRatio | None = None


class AgeSexTable(Table):
    size: Size | None = None
    ages: values.CountsOfBoth = None
    female: values.Counts = None
    male: values.Counts = None


class Founders(Table):
    """What married founders take from [marriage] if they have none of their own."""

    bride_ages: values.WomensCounts = None
    age_gap: values.AgeGapValue = None


class MarriedWomen(Founders):
    size: Size
    ages: values.WomensCounts


class ListedPeople(Table):
    people: values.PeopleFile
    couples: values.CouplesFile | None = None


class Mortality(Table):
    model: Literal["west", "north", "east", "south"] = "west"
    e0: Annotated[Any, by_sex(17, 88, " Beyond that, give a life table.")] = None
    level: Annotated[Any, by_sex(1, 25)] = None
    imr: Annotated[Any, by_sex(0, 1, " It is per birth: 45 per 1,000 is 0.045.")] = None
    region: str = "India"
    rates: values.DeathsOfBoth = None
    female: values.Deaths = None
    male: values.Deaths = None
    scale: Annotated[float, Field(ge=0.001, le=1000)] = 1.0


class Fertility(Table):
    fixed = ("of", "sterility", "variation", "inheritance")

    of: Literal["all-women", "married-women"] = "all-women"
    rates: values.BirthRates = None
    by_parity: Annotated[list[values.BirthRates], Field(min_length=1, max_length=30)] | None = None
    tfr: Annotated[float, Field(ge=0, le=30)] | None = None
    min_interval: Annotated[float, Field(ge=0, le=20)] = 1.0
    sex_ratio: SexRatio = 1.05
    sterility: Annotated[float, Field(ge=0, le=0.99)] = 0.0
    variation: Annotated[float, Field(ge=0, le=2)] = 0.0
    inheritance: Share = 0.0


class NoMarriage(Table):
    pass


class MarriageEntry(Table):
    share: Share
    bride_ages: values.WomensCounts
    age_gap: values.AgeGapValue = AgeGap()


class MarriageAtChildbirth(Table):
    fixed = ("youngest_husband", "cousins")

    age_gap: values.AgeGapValue = AgeGap()
    youngest_husband: Annotated[float, Field(ge=10, le=100)] = 15.0
    cousins: bool = False


class MarriageMarket(MarriageAtChildbirth):
    rates: values.WomensRates
    widowed_rates: values.WomensRates = None
    divorced_rates: values.WomensRates = None


class Divorce(Table):
    rates: values.Rates


class Region(Table):
    share: Annotated[float, Field(ge=0)] | None = None


class Timed(Table):
    fixed: ClassVar[tuple[str, ...]] = ("start", "end")

    start: Year | None = None
    end: Year | None = None


class Migration(Timed):
    fixed = (*Timed.fixed, "origin", "destination")

    origin: str
    destination: str
    rates: values.RatesOfBoth = None
    female: values.Rates = None
    male: values.Rates = None
    with_mother_under: Annotated[float, Field(ge=0, le=25)] = 15.0


class Regional(Timed):
    region: str | None = None


class Policy(Regional):
    compliance: Share = 1.0


class Sterilisation(Policy):
    after_children: Children | None = None
    including_son: bool = False
    after_sons: Children | None = None
    at_age: Age | None = None
    counting: Literal["living", "ever-born"] = "living"
    of: Spouse = "wife"
    until_age: Age = 50.0
    yearly_rate: Annotated[float, Field(ge=0, le=1000)] | None = None
    reversal_success: Share | None = None


class AlreadySterilised(Policy):
    fixed = (*Policy.model_fields, "shares", "of")

    shares: Annotated[list[Share], Field(min_length=1)]
    of: Spouse = "wife"


class Spacing(Policy):
    until_age: Annotated[float, Field(ge=0, le=30)]


class MarriageAge(Policy):
    female: Annotated[float, Field(ge=0, le=60)] = 0.0
    male: Annotated[float, Field(ge=0, le=60)] = 0.0


class MortalityChange(Regional):
    factor: Annotated[float, Field(ge=0, le=1000)] = 1.0
    yearly_decline: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    ages: str = "0+"
    sex: Literal["female", "male"] | None = None


KINDS: dict[str, dict[str, type[Table]]] = {
    "population": {
        "stable": Stable,
        "cohort": Cohort,
        "age-sex-table": AgeSexTable,
        "married-women": MarriedWomen,
        "listed-people": ListedPeople,
    },
    "marriage": {
        "none": NoMarriage,
        "entry": MarriageEntry,
        "at-childbirth": MarriageAtChildbirth,
        "market": MarriageMarket,
    },
}
REGIONAL = ("mortality", "fertility", "marriage", "divorce")
REPEATABLE: dict[str, type[Timed]] = {
    "migration": Migration,
    # Before sterilisation, so that those it finds sterilised are not counted as its own.
    "already_sterilised": AlreadySterilised,
    "sterilisation": Sterilisation,
    "spacing": Spacing,
    "marriage_age": MarriageAge,
    "mortality_change": MortalityChange,
}
SECTIONS = ("population", *REGIONAL, "regions", *REPEATABLE, "behaviours")
TOP_LEVEL = (*Experiment.model_fields, *Run.model_fields, *SECTIONS, "arms", "sweep")

SCHEDULES = (
    *("rates", "female", "male", "ages", "bride_ages", "widowed_rates", "divorced_rates"),
    *("people", "couples"),
)
ALTERNATIVES: dict[str, tuple[tuple[str, ...], ...]] = {
    "mortality": (
        ("e0", "model"),
        ("level", "model"),
        ("imr", "region"),
        ("rates",),
        ("female", "male"),
    ),
    "fertility": (("rates",), ("by_parity",)),
    "population": (("ages",), ("female", "male")),
    "migration": (("rates",), ("female", "male")),
}
"""Ways to give the same thing. A table takes one, and an override may choose another."""
QUALIFIERS = ("model", "region")
"""Optional keys of a way, which do not choose it."""
RULES: dict[str, tuple[str, ...]] = {
    "sterilisation": ("after_children", "after_sons", "at_age"),
    "already_sterilised": ("shares",),
    "spacing": ("until_age",),
    "marriage_age": ("female", "male"),
    "mortality_change": ("factor", "yearly_decline"),
}
"""A policy needs one of these, and is off once the last is switched off."""
