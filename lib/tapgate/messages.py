"""What a site and a door say to each other, before it is sealed. docs/formats.md has the layouts.

The site sends a request, and the door answers each with a report: its receipt and a batch of events.
"""

from m102.compat import const

MAX_MESSAGE = const(1100)  # sealed, in either direction
ADDRESS_SIZE = const(4)  # a request's header
LINK_SIZE = const(9)  # a report's header: the address, then which of the door's keys it has

# Every request starts with its kind, a number for the report to repeat, and the first event wanted.
REQUEST = "<BII"
REQUEST_SIZE = const(9)
NO_EVENTS = 0xFFFFFFFF

# The kinds, and what follows.
ASK = const(0)
UPDATE = const(1)
PIECE = const(2)
SET_TIME = const(3)
OPEN = const(4)
CHECK = const(5)  # the release's files, against their checksums

# Number, mark, time, count of base marks, count of entries. Then the marks, the entries and a JSON patch.
UPDATE_HEAD = "<I4sIBB"
UPDATE_HEAD_SIZE = const(14)
MARK_SIZE = const(4)
MAX_CHANGES = const(128)  # entries over the large list
# The update that the door must be at, the file's CRC-32 and the place in it. Then the bytes.
PIECE_HEAD = "<III"
PIECE_HEAD_SIZE = const(12)
# SET_TIME and OPEN start with the door's challenge. The time is a machine.RTC tuple.
CHALLENGE_SIZE = const(8)
CHALLENGE_MS = const(5000)
MOMENT = "<H7B"

# The request's number, the result; the update's number and mark, the fit, the count of changes, the keys'
# generation; the CRC and size of the file in pieces; state, time and challenge; the journal's id, and the
# numbers of this run's first event, of the next event and of the batch's first. Then the batch's records.
REPORT = "<IBI4s4sBBIIBI8s16sIII"
REPORT_SIZE = const(68)

# Results.
DONE = const(0)
PASSED_OVER = const(1)  # old, out of order, or not an answer to the challenge
REFUSED = const(2)
FAILED = const(3)  # the flash or the DS3231

# Bits of the state.
RELEASED = const(1)
CONTACT = const(2)
ALARM = const(4)
FAULT = const(8)
FIRE = const(16)
CLOCK_SET = const(32)
