BEGIN TRANSACTION;
CREATE TABLE accounts (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    folded TEXT NOT NULL UNIQUE,
    role TEXT NOT NULL,
    password_hash TEXT NOT NULL
);
CREATE TABLE brought_forward (
    uid BLOB PRIMARY KEY,
    fares INTEGER NOT NULL,
    rose INTEGER NOT NULL,
    -- The last payment, which is not among those fares.
    time INTEGER NOT NULL,
    timed INTEGER NOT NULL,
    holder INTEGER,
    sequence INTEGER NOT NULL,
    amount INTEGER NOT NULL,
    balance INTEGER NOT NULL
);
CREATE TABLE card_lists (name TEXT PRIMARY KEY, cards BLOB NOT NULL);
CREATE TABLE cards (
    id INTEGER PRIMARY KEY,
    holder INTEGER NOT NULL REFERENCES people,
    uid BLOB NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('pending', 'current', 'replaced')),
    -- The rest is what was written. A card that is listed by UID has issue 0 and nothing else.
    issue INTEGER NOT NULL DEFAULT 0,
    family TEXT,
    generation INTEGER,
    groups INTEGER,
    first_day INTEGER,
    last_day INTEGER
, alias INTEGER, additional INTEGER NOT NULL DEFAULT 0, lost INTEGER NOT NULL DEFAULT 0, first_minute INTEGER NOT NULL DEFAULT 0, end_minute INTEGER NOT NULL DEFAULT 1440, has_pin INTEGER NOT NULL DEFAULT 0);
INSERT INTO "cards" VALUES(1,1,X'5A1A368C','replaced',1,'classic',1,1,0,65535,NULL,0,1,0,1440,0);
INSERT INTO "cards" VALUES(2,1,X'5A4C5E85','current',2,'classic',1,1,0,65535,2,1,0,0,1440,0);
CREATE TABLE carried_changes (
    number INTEGER NOT NULL,
    card INTEGER NOT NULL,
    name BLOB PRIMARY KEY,
    issue INTEGER
);
CREATE TABLE carried_list (number INTEGER NOT NULL, blocks BLOB NOT NULL, lifts BLOB NOT NULL);
CREATE TABLE changes (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    who TEXT NOT NULL,
    via TEXT NOT NULL,
    what TEXT NOT NULL,
    holder INTEGER,
    detail TEXT
);
INSERT INTO "changes" VALUES(1,851171982,'root','command line','made group',NULL,'staff');
INSERT INTO "changes" VALUES(2,851171982,'root','command line','added',1,NULL);
INSERT INTO "changes" VALUES(3,851171982,'root','command line','wrote card',1,'5A1A368C');
INSERT INTO "changes" VALUES(4,851171985,'root','command line','topped up',1,'400');
INSERT INTO "changes" VALUES(5,851171988,'root','command line','wrote card',1,'5A4C5E85');
INSERT INTO "changes" VALUES(6,851171990,'root','command line','blocked card',1,'5A1A368C');
INSERT INTO "changes" VALUES(7,851171993,'root','command line','topped up',1,'400');
INSERT INTO "changes" VALUES(8,851171995,'root','command line','added',3,NULL);
INSERT INTO "changes" VALUES(9,851172000,'root','command line','erased',4,NULL);
CREATE TABLE credits (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    holder INTEGER NOT NULL REFERENCES people,
    uid BLOB NOT NULL,
    amount INTEGER NOT NULL,
    ticket INTEGER NOT NULL,  -- in the card's history record
    state TEXT NOT NULL CHECK (state IN ('pending', 'done', 'void')),
    balance INTEGER NOT NULL,  -- after the credit
    sequence INTEGER NOT NULL,
    answered INTEGER NOT NULL DEFAULT 0  -- 0 until `card credit` has told the user how it ended
, source BLOB);
INSERT INTO "credits" VALUES(1,851171985,1,X'5A1A368C',400,1,'done',400,0,1,NULL);
INSERT INTO "credits" VALUES(2,851171993,1,X'5A4C5E85',400,2,'done',400,0,1,X'5A1A368C');
CREATE TABLE doors (
    number INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    folded TEXT NOT NULL UNIQUE,
    -- What the last sync sent, without the keys.
    synced INTEGER,
    digest TEXT,
    settings TEXT,
    cards BLOB
, link_generation INTEGER, link_serial INTEGER NOT NULL DEFAULT 0, max_cards INTEGER, list_room INTEGER, firmware TEXT, last_journal TEXT);
CREATE TABLE events (
    journal INTEGER NOT NULL REFERENCES journals,
    number INTEGER NOT NULL,
    door INTEGER NOT NULL REFERENCES doors,
    place INTEGER NOT NULL,  -- the time to sort by; see events.py
    time INTEGER NOT NULL,  -- only a lower bound unless timed
    timed INTEGER NOT NULL,
    event TEXT NOT NULL,  -- 'gap' stands for `amount` lost events from this number on
    reason TEXT,
    holder INTEGER,
    uid BLOB,
    direction INTEGER NOT NULL DEFAULT 0,
    amount INTEGER NOT NULL DEFAULT 0,
    balance INTEGER,
    sequence INTEGER,
    PRIMARY KEY (journal, number)
) WITHOUT ROWID;
CREATE TABLE groups (bit INTEGER PRIMARY KEY, name TEXT NOT NULL, folded TEXT NOT NULL UNIQUE);
INSERT INTO "groups" VALUES(0,'staff','staff');
CREATE TABLE import_answers (question TEXT PRIMARY KEY, answer TEXT NOT NULL);
CREATE TABLE journals (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, kept_from INTEGER NOT NULL DEFAULT 0);
CREATE TABLE orders (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    door TEXT NOT NULL,
    time REAL NOT NULL,
    state TEXT NOT NULL
);
CREATE TABLE partial_numbers (
    holder INTEGER PRIMARY KEY REFERENCES people,
    text TEXT NOT NULL,
    patterns TEXT NOT NULL  -- a JSON list of globs
);
CREATE TABLE "people" (
    holder INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    folded TEXT,  -- NULL once removed, which frees the name and the id
    groups INTEGER NOT NULL,
    first_day INTEGER NOT NULL,
    last_day INTEGER NOT NULL,
    revoked INTEGER NOT NULL,
    last_issue INTEGER NOT NULL DEFAULT 0,
    member_id TEXT,
    by_import INTEGER NOT NULL DEFAULT 0,  -- format 1 did not note who revoked, so no import undoes those
    erased INTEGER NOT NULL DEFAULT 0
, first_minute INTEGER NOT NULL DEFAULT 0, end_minute INTEGER NOT NULL DEFAULT 1440);
INSERT INTO "people" VALUES(1,'Ada','ada',1,0,65535,0,2,'101',0,0,0,1440);
INSERT INTO "people" VALUES(3,'Ada','ada',0,0,65535,0,0,'102',0,0,0,1440);
INSERT INTO "people" VALUES(4,'(erased #4)',NULL,0,0,65535,1,0,NULL,0,1,0,1440);
CREATE TABLE site (
    id TEXT NOT NULL,
    last_holder INTEGER NOT NULL DEFAULT 0,
    forgiven INTEGER NOT NULL DEFAULT 0  -- a UTC minute; anti-passback ignores entries before it
, needs_scrub INTEGER NOT NULL DEFAULT 0, lockdown INTEGER NOT NULL DEFAULT 0);
INSERT INTO "site" VALUES('F4BACD75B70884A1',4,0,0,0);
CREATE TABLE tokens (digest BLOB PRIMARY KEY, account INTEGER NOT NULL REFERENCES accounts);
CREATE TABLE versions (
    door INTEGER NOT NULL REFERENCES doors,
    number INTEGER NOT NULL,
    cards TEXT,
    mark BLOB NOT NULL,
    fit BLOB NOT NULL,
    digest TEXT NOT NULL,
    changes INTEGER NOT NULL,
    settings TEXT NOT NULL,
    PRIMARY KEY (door, number)
);
CREATE INDEX cards_by_holder ON cards (holder);
CREATE INDEX cards_by_uid ON cards (uid);
CREATE UNIQUE INDEX one_holder_a_card ON cards (uid) WHERE state = 'current';
CREATE INDEX events_by_time ON events (place);
CREATE INDEX events_by_door ON events (door, place);
CREATE INDEX events_by_holder ON events (holder, place);
CREATE INDEX refusals ON events (place) WHERE event = 'denied';
CREATE INDEX credits_by_uid ON credits (uid);
CREATE UNIQUE INDEX namesakes_differ_by_id ON people (folded, coalesce(member_id, ''));
CREATE UNIQUE INDEX one_person_an_id ON people (member_id) WHERE member_id NOT NULL AND folded NOT NULL;
CREATE INDEX cards_by_alias ON cards (alias) WHERE alias NOT NULL;
CREATE UNIQUE INDEX one_card_a_number ON cards (coalesce(alias, holder)) WHERE state = 'current' AND issue;
CREATE INDEX changes_by_holder ON changes (holder);
DELETE FROM "sqlite_sequence";
COMMIT;
PRAGMA user_version = 2;
