"""Tables of the published methods' answers."""

from transforms.tables.declaration import (
    BATCH,
    MODEL,
    SERIAL,
    TEST_POINT,
    VARIANT,
    Table,
    amount,
    day,
    flag,
    number,
    share,
    text,
    years,
)

METHOD_RESULTS = Table(
    "method_results",
    "batch or whole model, and method",
    "Each published method's interval, or what it lacks.",
    (
        MODEL,
        BATCH.optional("The batch; null for the whole model."),
        text("method", "The method's name, as in `metrolife calc`.", required=True),
        text("status", "Whether it applied.", "ok", "no_crossing", "not_applicable", required=True),
        years("interval_years", "The interval that it gives."),
        text("reason", "What is missing, or what to beware of."),
        text("details", "Its inputs and other outputs, as JSON."),
    ),
    key=("model", "batch", "method"),
)

MARGINS = Table(
    "margins",
    "instrument and test point with repeated readings",
    "The `margin` method at each instrument's latest verification with repeated readings.",
    (
        MODEL,
        SERIAL,
        TEST_POINT,
        amount("margin_adjusted", "The limit over the readings' SD.", "SDs"),
        number("margin", "The room between the mean error and the limit.", "SDs"),
        share("probability", "The chance of a reading within the limit."),
        amount("relative_life", "The life left, from 0 to 2.", "assigned intervals"),
        flag("fit", "It lasts another interval.", required=False),
        flag("within_limits", "It was within limits as found."),
        BATCH,
        day("verified_on", "The day of the readings."),
        years("age_years", "The instrument's age on that day."),
        number("mean", "The mean error."),
        amount("sd", "The standard deviation used."),
        amount("limit", "The limit."),
        amount("wear_per_year", "How fast the margin shrinks.", "SDs a year"),
        years("life_years", "`relative_life` in years."),
        VARIANT,
    ),
)

CHANNEL_INTERVALS = Table(
    "channel_intervals",
    "measuring channel in the settings",
    "The `channel` method.",
    (
        text("channel", "The channel's name.", required=True),
        share("availability", "The chance that the channel works."),
        amount("mtbf_hours", "Its mean time between failures.", "hours"),
        amount("interval_hours", "Its interval.", "hours"),
        years("interval_years", "The same, at 8,760 hours a year."),
        text("significance", "Availability's derivative by each element's probability, as JSON."),
        amount("gain", "Its interval over that of the variant in the settings."),
        number("gain_hours", "Its interval less the variant's.", "hours"),
        text("gains", "For a ready-made channel, its gain over each lesser one, as JSON."),
        text("works_when", "The rule.", required=True),
        text("elements", "The elements' rates and probabilities as used, as JSON."),
        text("reason", "Why there is no interval, or what to beware of."),
    ),
    key=("channel",),
)

PER_MODEL = (METHOD_RESULTS, MARGINS)
