"""What tacroom needs of each connection, whatever the server's own defaults are."""

# psycopg reads times in the ISO style only. With fewer digits, a number would come back rounded.
PLAIN_VALUES = (
    "SET DateStyle = ISO; SET IntervalStyle = postgres; SET TimeZone = UTC; "
    "SET extra_float_digits = 3"
)
# A database may be set to acknowledge a commit before writing it. Any stricter setting is kept.
WAIT_FOR_THE_DISK = (
    "SELECT set_config('synchronous_commit', 'on', false) "
    "WHERE current_setting('synchronous_commit') = 'off'"
)
ON_CONNECTING = f"{PLAIN_VALUES}; {WAIT_FOR_THE_DISK}"
