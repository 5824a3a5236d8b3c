-- Format version 2.

-- These records have grown. The first start counts the cases into them again.
DELETE FROM tallies;
DELETE FROM offenders;

-- The position of a frozen case, only while it waits for a header.
ALTER TABLE cases ADD COLUMN awaits BLOB;
CREATE INDEX waiting_cases ON cases (awaits, id) WHERE awaits IS NOT NULL;

-- What the actions that pool their approvals have in common, only while they have not run.
ALTER TABLE actions ADD COLUMN pool BLOB;
CREATE INDEX actions_by_pool ON actions (pool) WHERE pool IS NOT NULL;

-- Each change of a validator's power.
CREATE TABLE powers (
    validator TEXT NOT NULL,
    position BLOB NOT NULL,
    time INTEGER NOT NULL,
    data TEXT NOT NULL,
    PRIMARY KEY (validator, position)
) STRICT, WITHOUT ROWID;
CREATE INDEX powers_by_time ON powers (validator, time);

-- When the row last got a vote. 0 for those of format version 1.
ALTER TABLE votes ADD COLUMN arrived INTEGER NOT NULL DEFAULT 0;

-- The first CometBFT prevote, or precommit, of each validator at one position, packed as protobuf. The id is the position
-- and a byte for the type.
CREATE TABLE packed_votes (
    id BLOB PRIMARY KEY,
    arrived INTEGER NOT NULL,
    data BLOB NOT NULL
) STRICT;

-- The next two tables and the new columns of `validators` repeat parts of its records, and the first start fills them.

-- Every consensus key, with the position from which it signs and the journal entry that brought it.
CREATE TABLE validator_keys (
    id TEXT PRIMARY KEY,
    validator TEXT NOT NULL,
    position BLOB NOT NULL,
    seq INTEGER NOT NULL
) STRICT;
CREATE INDEX keys_by_entry ON validator_keys (seq);

-- Amounts are 16 bytes, big-endian. The weight is what it counts for in an election, only while it may be elected. Every
-- case changes these columns, so they are scanned and not indexed.
ALTER TABLE validators ADD COLUMN status TEXT NOT NULL DEFAULT '';
ALTER TABLE validators ADD COLUMN jailed INTEGER NOT NULL DEFAULT 0;
ALTER TABLE validators ADD COLUMN stake BLOB NOT NULL DEFAULT x'';
ALTER TABLE validators ADD COLUMN power BLOB NOT NULL DEFAULT x'';
ALTER TABLE validators ADD COLUMN frozen BLOB NOT NULL DEFAULT x'';
ALTER TABLE validators ADD COLUMN score INTEGER NOT NULL DEFAULT 0;
ALTER TABLE validators ADD COLUMN strikes INTEGER NOT NULL DEFAULT 0;
ALTER TABLE validators ADD COLUMN may_release INTEGER NOT NULL DEFAULT 0;
ALTER TABLE validators ADD COLUMN jail_ends INTEGER;
ALTER TABLE validators ADD COLUMN weight BLOB;

-- What people search by. All but the operator is in lower case.
CREATE TABLE validator_names (
    id TEXT PRIMARY KEY,
    operator TEXT,
    name TEXT NOT NULL,
    words TEXT NOT NULL,
    keys TEXT NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX names_by_operator ON validator_names (operator) WHERE operator IS NOT NULL;

-- What the follower keeps beside the books. None of it is journalled.

-- Single records as JSON: how far the follower has got, and how its nodes are.
CREATE TABLE chain_state (
    name TEXT PRIMARY KEY,
    data TEXT NOT NULL
) STRICT;

-- The last two verified headers, each with its commit and validator set.
CREATE TABLE chain_tips (
    height INTEGER PRIMARY KEY,
    data BLOB NOT NULL
) STRICT;

-- What finding a fork needs of each verified header, and how many validators signed the block before it.
CREATE TABLE chain_blocks (
    height INTEGER PRIMARY KEY,
    hash BLOB NOT NULL,
    validators_hash BLOB NOT NULL,
    last_signers INTEGER NOT NULL
) STRICT;

-- For each span of 1,024 heights, two bitmaps: where the validator was in the set, and where it missed the block.
-- The key starts with the span, so the rows that one block changes lie together.
CREATE TABLE chain_uptime (
    span INTEGER NOT NULL,
    validator TEXT NOT NULL,
    blocks INTEGER NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (span, validator)
) STRICT, WITHOUT ROWID;
CREATE INDEX chain_uptime_by_validator ON chain_uptime (validator, span);

-- Monikers and operator addresses, as a node gave them.
CREATE TABLE chain_names (
    validator TEXT PRIMARY KEY,
    data TEXT NOT NULL
) STRICT;

-- For a case, the height of the block that holds its evidence, and the last attempt to relay it.
CREATE TABLE chain_cases (
    id INTEGER PRIMARY KEY,
    committed INTEGER,
    retry_at INTEGER,
    relay TEXT
) STRICT;
