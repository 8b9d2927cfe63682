"""Tables of what to do next, and of what it is expected to bring."""

from transforms.tables.declaration import (
    BATCH,
    MODEL,
    Table,
    amount,
    count,
    day,
    flag,
    share,
    text,
)

ACTIONS = ("sample", "verify", "replace")

PLAN = Table(
    "plan",
    "batch with meters in service, and step",
    "Step 1 is what to do next. Later steps are the likely course, to replacement or for 20 years.",
    (
        MODEL,
        BATCH,
        count("step", "From 1."),
        text("action", "What to do.", *ACTIONS, required=True),
        day("due_on", "By when. An overdue step takes the as-of date.", required=True),
        count("meters", "How many meters it takes."),
        count("accept", "For a sample, the most failures with which it passes.", required=False),
        share("chance", "For a sample, the chance that it passes."),
        amount("cost", "At the prices set; with none, in verifications.", required=True),
        flag("needs_approval", "It leaves meters in service past their own `due_on`."),
        text("reason", "Why, in one sentence.", required=True),
        count(
            "spares",
            "Meters to draw beyond `meters`, in case some cannot be tested.",
            required=False,
        ),
        day("holds_until", "The date to which the step, if it passes, lets the batch serve."),
        count("past_due", "The meters whose own `due_on` falls before their next visit."),
        amount("approval_saves", "What verifying those meters by their `due_on` would cost."),
    ),
    key=("model", "batch", "step"),
)

BATCH_OUTLOOK = Table(
    "batch_outlook",
    "batch with a forecast, and date",
    "The share of its meters in service that is out of limits, over calendar time.",
    (
        MODEL,
        BATCH,
        day("day", "The date.", required=True),
        share("out_of_limits", "The share, if nothing is done.", required=True),
        share("low", "Its one-sided lower bound."),
        share("high", "Its one-sided upper bound."),
        share("planned", "The share if the plan's likely course is followed; null once replaced."),
    ),
    key=("model", "batch", "day"),
    ordered=(("low", "out_of_limits"), ("out_of_limits", "high")),
)
