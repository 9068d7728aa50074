"""The names of events and reasons. The journal stores their places here, so only ever add at the end."""

EVENTS = (
    "granted",
    "denied",
    "exit",  # the button
    "started",
    "stopped",
    "fault",
    "recovered",
    "forced",
    "held",
    "closed",  # ends forced and held
    "fire",
    "fire_cleared",
    "free_access",
    "free_access_ended",
    "paused",  # after ten refusals in a minute
    "passed",
    "not_passed",  # a turnstile's window ran out
    "passback",  # noted, but not refused
    "opened",  # by an order from the site
    "lockdown",
    "lockdown_ended",
    "clock_set",  # while running, from unset or by over a minute
    "blocks_learned",  # from a card
    "courier",
    "unlocked",  # a door that toggles
    "locked",
)

REASONS = (
    None,
    # Refusals.
    "unknown_card",
    "bad_signature",
    "revoked",
    "replaced",
    "expired",
    "not_yet_valid",
    "wrong_group",
    "outside_hours",
    "clock_not_set",
    "old_keys",
    "replayed",
    "paused",
    "no_purse",
    "low_balance",
    "passback",
    # Grants.
    "listed",
    "already_paid",
    # Starts.
    "power_on",
    "watchdog",
    "restart",
    # Faults. A card is also refused for "storage".
    "reader",
    "storage",
    "stuck_button",
    "old_release",
    "crash",
    "memory_full",
    "clock",
    # A refusal: the card is there, but every try to read it broke off.
    "unreadable",
    "lockdown",  # a refusal
    "random_uid",  # a refusal: a phone, most likely
    "power",  # a fault: the board keeps losing it
    "damaged",  # a fault: the door's data is, so only the exit works
    "failed",  # a courier's visit
    # Refusals at a door with a keypad.
    "no_pin",
    "wrong_pin",
    "pin_timeout",
    "pin_paused",
)

ENTRY = 0
EXIT = 1
