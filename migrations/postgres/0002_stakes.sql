-- Format version 2.

-- These records have grown. The first start counts the cases into them again.
DELETE FROM tallies;
DELETE FROM offenders;

-- The position of a frozen case, only while it waits for a header.
ALTER TABLE cases ADD COLUMN awaits BYTEA;
CREATE INDEX waiting_cases ON cases (awaits, id) WHERE awaits IS NOT NULL;

-- What the actions that pool their approvals have in common, only while they have not run.
ALTER TABLE actions ADD COLUMN pool BYTEA;
CREATE INDEX actions_by_pool ON actions (pool) WHERE pool IS NOT NULL;

-- Each change of a validator's power.
CREATE TABLE powers (
    validator TEXT COLLATE "C" NOT NULL,
    position BYTEA NOT NULL,
    time BIGINT NOT NULL,
    data TEXT NOT NULL,
    PRIMARY KEY (validator, position)
);
CREATE INDEX powers_by_time ON powers (validator, time);

-- When the row last got a vote. 0 for those of format version 1.
ALTER TABLE votes ADD COLUMN arrived BIGINT NOT NULL DEFAULT 0;

-- The first CometBFT precommit of each validator at one position, packed as protobuf. The id is the position.
CREATE TABLE precommits (
    id BYTEA PRIMARY KEY,
    arrived BIGINT NOT NULL,
    data BYTEA NOT NULL
);
