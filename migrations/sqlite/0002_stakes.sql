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

-- The first CometBFT precommit of each validator at one position, packed as protobuf. The id is the position.
CREATE TABLE precommits (
    id BLOB PRIMARY KEY,
    arrived INTEGER NOT NULL,
    data BLOB NOT NULL
) STRICT;
