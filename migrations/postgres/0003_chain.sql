-- Format version 3: what the follower keeps beside the books. None of it is journalled.

-- Single records as JSON: how far the follower has got, and how its nodes are.
CREATE TABLE chain_state (
    name TEXT COLLATE "C" PRIMARY KEY,
    data TEXT NOT NULL
);

-- The last two verified headers, each with its commit and validator set.
CREATE TABLE chain_tips (
    height BIGINT PRIMARY KEY,
    data BYTEA NOT NULL
);

-- What finding a fork needs of each verified header, and how many validators signed the block before it.
CREATE TABLE chain_blocks (
    height BIGINT PRIMARY KEY,
    hash BYTEA NOT NULL,
    validators_hash BYTEA NOT NULL,
    last_signers BIGINT NOT NULL
);

-- For each span of 1,024 heights, two bitmaps: where the validator was in the set, and where it missed the block.
-- The key starts with the span, so the rows that one block changes lie together.
CREATE TABLE chain_uptime (
    span BIGINT NOT NULL,
    validator TEXT COLLATE "C" NOT NULL,
    blocks BIGINT NOT NULL,
    data BYTEA NOT NULL,
    PRIMARY KEY (span, validator)
);
CREATE INDEX chain_uptime_by_validator ON chain_uptime (validator, span);

-- Monikers and operator addresses, as a node gave them.
CREATE TABLE chain_names (
    validator TEXT COLLATE "C" PRIMARY KEY,
    data TEXT NOT NULL
);

-- For a case, the height of the block that holds its evidence, and the last attempt to relay it.
CREATE TABLE chain_cases (
    id BIGINT PRIMARY KEY,
    committed BIGINT,
    retry_at BIGINT,
    relay TEXT
);
