-- Format version 1. A released migration never changes; a change is a new file.
--
-- A row's `data` is its whole record as JSON. The other columns only find it. Times are Unix milliseconds, and
-- positions are 8 bytes, big-endian, since they may pass 2^63.

-- One row. Writers take turns by locking it. Its data is null until the genesis is written.
CREATE TABLE head (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    data TEXT,
    -- The roots of the Merkle tree's complete subtrees, largest first.
    frontier BYTEA
);
INSERT INTO head (id) VALUES (1);

-- Single values: the network's settings, the log key, and how far each webhook and peer has got.
CREATE TABLE notes (
    name TEXT COLLATE "C" PRIMARY KEY,
    data TEXT NOT NULL
);

CREATE TABLE journal (
    seq BIGINT PRIMARY KEY,
    validator TEXT COLLATE "C",
    size BIGINT NOT NULL,
    -- The hashes of the complete subtrees that end at this entry, from the leaf's own upwards.
    nodes BYTEA NOT NULL,
    leaf TEXT NOT NULL
);
-- A commit dirties a page of this index for each validator that it names, which is most of its cost. So the index also
-- finds a validator's cases and score changes, whose keys are entry numbers.
CREATE INDEX journal_by_validator ON journal (validator, seq) WHERE validator IS NOT NULL;

CREATE TABLE validators (
    id TEXT COLLATE "C" PRIMARY KEY,
    data TEXT NOT NULL
);

CREATE TABLE cases (
    id BIGINT PRIMARY KEY,
    validator TEXT COLLATE "C" NOT NULL,
    reporter TEXT COLLATE "C",
    offence TEXT COLLATE "C" NOT NULL,
    epoch BIGINT NOT NULL,
    state TEXT COLLATE "C" NOT NULL,
    -- The deadline and the order of acceptance, only while it is frozen.
    due BIGINT,
    accepted BIGINT,
    -- The last position of a liveness report, only while it is live.
    report_end BYTEA,
    data TEXT NOT NULL
);
CREATE INDEX cases_by_reporter ON cases (reporter, id) WHERE reporter IS NOT NULL;
CREATE INDEX cases_by_offence ON cases (offence, id);
CREATE INDEX cases_by_epoch ON cases (epoch, id);
CREATE INDEX cases_by_state ON cases (state, id);
CREATE INDEX cases_by_deadline ON cases (due, accepted) WHERE due IS NOT NULL;
CREATE INDEX live_reports ON cases (validator, offence, report_end) WHERE report_end IS NOT NULL;

-- Hashes and aliases (32 bytes) and offences (a position and 32 bytes). The primary key is the last line of defence
-- against two cases for one offence.
CREATE TABLE case_keys (
    id BYTEA PRIMARY KEY,
    case_id BIGINT NOT NULL
);

-- The id is the epoch (8 bytes) and the validator.
CREATE TABLE tallies (
    id BYTEA PRIMARY KEY,
    data TEXT NOT NULL
);

-- By epoch, how many validators have a live safety case dated in it.
CREATE TABLE offenders (
    id BIGINT PRIMARY KEY,
    data TEXT NOT NULL
);

CREATE TABLE reporters (
    id TEXT COLLATE "C" PRIMARY KEY,
    data TEXT NOT NULL
);

CREATE TABLE actions (
    id BYTEA PRIMARY KEY,
    seq BIGINT NOT NULL UNIQUE,
    -- When it expires, only while it has not run.
    open_until BIGINT,
    data TEXT NOT NULL
);
CREATE INDEX open_actions ON actions (seq) WHERE open_until IS NOT NULL;

CREATE TABLE score_changes (
    seq BIGINT PRIMARY KEY,
    data TEXT NOT NULL
);

CREATE TABLE holdings (
    validator TEXT COLLATE "C" NOT NULL,
    time BIGINT NOT NULL,
    seq BIGINT NOT NULL,
    data TEXT NOT NULL,
    PRIMARY KEY (validator, time, seq)
);

CREATE TABLE committees (
    epoch BIGINT PRIMARY KEY,
    data TEXT NOT NULL
);

CREATE TABLE marks (
    id BYTEA PRIMARY KEY,
    data TEXT NOT NULL
);

-- The first message seen in each slot of one signer at one position, as protobuf. The id is the position and the signer.
CREATE TABLE votes (
    id BYTEA PRIMARY KEY,
    data BYTEA NOT NULL
);
