-- Format version 1. A released migration never changes; a change is a new file.
--
-- A row's `data` is its whole record as JSON. The other columns only find it. Times are Unix milliseconds, and
-- positions are 8 bytes, big-endian, since they may pass 2^63.

-- One row. Writers take turns by locking it. Its data is null until the genesis is written.
CREATE TABLE head (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    data TEXT,
    -- The roots of the Merkle tree's complete subtrees, largest first.
    frontier BLOB
) STRICT;
INSERT INTO head (id) VALUES (1);

-- Single values: the network's settings, the log key, and how far each webhook and peer has got.
CREATE TABLE notes (
    name TEXT PRIMARY KEY,
    data TEXT NOT NULL
) STRICT;

CREATE TABLE journal (
    seq INTEGER PRIMARY KEY,
    validator TEXT,
    size INTEGER NOT NULL,
    -- The hashes of the complete subtrees that end at this entry, from the leaf's own upwards.
    nodes BLOB NOT NULL,
    leaf TEXT NOT NULL
) STRICT;
-- A commit dirties a page of this index for each validator that it names, which is most of its cost. So the index also
-- finds a validator's cases and score changes, whose keys are entry numbers.
CREATE INDEX journal_by_validator ON journal (validator, seq) WHERE validator IS NOT NULL;

CREATE TABLE validators (
    id TEXT PRIMARY KEY,
    data TEXT NOT NULL
) STRICT;

CREATE TABLE cases (
    id INTEGER PRIMARY KEY,
    validator TEXT NOT NULL,
    reporter TEXT,
    offence TEXT NOT NULL,
    epoch INTEGER NOT NULL,
    state TEXT NOT NULL,
    -- The deadline and the order of acceptance, only while it is frozen.
    due INTEGER,
    accepted INTEGER,
    -- The last position of a liveness report, only while it is live.
    report_end BLOB,
    data TEXT NOT NULL
) STRICT;
CREATE INDEX cases_by_reporter ON cases (reporter, id) WHERE reporter IS NOT NULL;
CREATE INDEX cases_by_offence ON cases (offence, id);
CREATE INDEX cases_by_epoch ON cases (epoch, id);
CREATE INDEX cases_by_state ON cases (state, id);
CREATE INDEX cases_by_deadline ON cases (due, accepted) WHERE due IS NOT NULL;
CREATE INDEX live_reports ON cases (validator, offence, report_end) WHERE report_end IS NOT NULL;

-- Hashes and aliases (32 bytes) and offences (a position and 32 bytes). The primary key is the last line of defence
-- against two cases for one offence.
CREATE TABLE case_keys (
    id BLOB PRIMARY KEY,
    case_id INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- The id is the epoch (8 bytes) and the validator.
CREATE TABLE tallies (
    id BLOB PRIMARY KEY,
    data TEXT NOT NULL
) STRICT, WITHOUT ROWID;

-- By epoch, how many validators have a live safety case dated in it.
CREATE TABLE offenders (
    id INTEGER PRIMARY KEY,
    data TEXT NOT NULL
) STRICT;

CREATE TABLE reporters (
    id TEXT PRIMARY KEY,
    data TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE actions (
    id BLOB PRIMARY KEY,
    seq INTEGER NOT NULL UNIQUE,
    -- When it expires, only while it has not run.
    open_until INTEGER,
    data TEXT NOT NULL
) STRICT;
CREATE INDEX open_actions ON actions (seq) WHERE open_until IS NOT NULL;

CREATE TABLE score_changes (
    seq INTEGER PRIMARY KEY,
    data TEXT NOT NULL
) STRICT;

CREATE TABLE holdings (
    validator TEXT NOT NULL,
    time INTEGER NOT NULL,
    seq INTEGER NOT NULL,
    data TEXT NOT NULL,
    PRIMARY KEY (validator, time, seq)
) STRICT, WITHOUT ROWID;

CREATE TABLE committees (
    epoch INTEGER PRIMARY KEY,
    data TEXT NOT NULL
) STRICT;

CREATE TABLE marks (
    id BLOB PRIMARY KEY,
    data TEXT NOT NULL
) STRICT, WITHOUT ROWID;

-- The first message seen in each slot of one signer at one position, as protobuf. The id is the position and the signer.
CREATE TABLE votes (
    id BLOB PRIMARY KEY,
    data BLOB NOT NULL
) STRICT, WITHOUT ROWID;
