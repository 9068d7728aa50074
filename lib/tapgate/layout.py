"""Where things are on each kind of card. The desk writes this layout and the door reads it."""

CLASSIC = "classic"
DESFIRE = "desfire"
NTAG = "ntag"

# MIFARE Classic. Every sector has the site's key A and the card's own key B.
CREDENTIAL_SECTOR = 1
CREDENTIAL_BLOCK = 4  # and 5, for an extended credential
PIN_BLOCK = 6
CREDENTIAL_ACCESS = b"\x78\x77\x88"  # key A reads; only key B writes

PURSE_SECTOR = 2
BALANCE_BLOCK = 8
BACKUP_BLOCK = 9
# Key A subtracts from these two and copies onto them, even from another sector, so it can set any balance.
PURSE_ACCESS = b"\x48\x77\x8b"  # and it only reads block 10
FIRST_PURSE_ACCESS = b"\x08\x77\x8f"  # on older cards, where it can also keep a balance in block 10

HISTORY_SECTORS = (3, 4, 5, 6)  # a ring of twelve records, zeros when new
HISTORY_ACCESS = b"\x7f\x07\x88"  # both keys write records; only key B changes the trailer

# A courier has this key A from sector 1 on. It is public, and only marks the card as one.
COURIER_KEY = b"TGcour"

# NTAG21x. The marker is readable, so the door never tries a password on a stranger's tag.
NTAG_MARKER_PAGE = 4
NTAG_MARKER = b"\x03\x00\xfe\x00TG\x01"  # an empty NDEF message, our mark, format 1; then the key generation
NTAG_CREDENTIAL_PAGE = 8  # to 15; reading and writing need the password from here on
NTAG_PIN_PAGE = 16  # to 19

# DESFire. Every file is in MACed mode.
DESFIRE_APPLICATION = 0xF54754
DESFIRE_DESK_KEY = 0
DESFIRE_DOOR_KEY = 1
DESFIRE_CREDENTIAL_FILE = 1  # backup file of 32 bytes: the door reads, the desk writes
DESFIRE_BALANCE_FILE = 2  # value file: the door reads and debits, the desk credits
DESFIRE_HISTORY_FILE = 3  # cyclic file of 11 records (ten in use) of 16 bytes: both keys read and write
DESFIRE_PIN_FILE = 4  # backup file of 16 bytes, made with the first PIN: the door reads, the desk writes
