"""The same purse on a DESFire, whose own transactions change balance and history together or not at all."""

from m102.desfire_core import MACED, DesfireCore, DesfireError
from tapgate import record as records
from tapgate.layout import DESFIRE_BALANCE_FILE, DESFIRE_HISTORY_FILE
from tapgate.purse import NoPurse, stamp
from tapgate.record import CREDITED, Record


class DesfirePurse:
    """`card` is authenticated. Enrolment writes a first record, since reading none would end the session."""

    def __init__(self, card: DesfireCore) -> None:
        self._card = card
        try:
            self.balance = card.get_value(DESFIRE_BALANCE_FILE, MACED)
            self._history = card.read_records(DESFIRE_HISTORY_FILE, 0, 1, MACED)
        except DesfireError:
            raise NoPurse from None
        self._newest = records.unpack(self._history[-16:])
        self._has_all = False

    def record(self, age: int) -> "Record | None":
        if not age:
            return self._newest
        if not self._has_all:
            self._history = self._card.read_records(DESFIRE_HISTORY_FILE, 0, 0, MACED)
            self._has_all = True
        at = len(self._history) - 16 * (age + 1)
        return records.unpack(self._history[at : at + 16]) if at >= 0 else None

    def repair(self) -> None:
        """There is never anything to repair."""

    def append(self, record: Record) -> None:
        block = stamp(record, self.balance, self._newest)
        card = self._card
        if record.kind == CREDITED and record.amount:
            card.credit(DESFIRE_BALANCE_FILE, record.amount, MACED)
        elif record.amount:
            card.debit(DESFIRE_BALANCE_FILE, record.amount, MACED)
        card.write_record(DESFIRE_HISTORY_FILE, 0, block, MACED)
        card.commit()
        self._history += block
        self._newest = record
        self.balance = record.balance
