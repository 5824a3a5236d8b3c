-- Format version 3: what the follower keeps beside the books. None of it is journalled.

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
