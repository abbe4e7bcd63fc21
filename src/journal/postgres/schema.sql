-- Version 1 of the schema, as one statement. Later versions have the same tables.
DO $$ BEGIN

-- One that is there needs no right to create schemas.
IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'restow') THEN
    CREATE SCHEMA restow;
END IF;

CREATE TABLE restow.version (version bigint NOT NULL);
INSERT INTO restow.version VALUES (1);

-- One lease covers all the pools of a replica.
CREATE TABLE restow.replicas (
    id      bigint PRIMARY KEY,
    secret  bytea NOT NULL,
    address text,
    expires timestamptz NOT NULL
);

CREATE TABLE restow.pools (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name         text NOT NULL UNIQUE,
    -- The journal's format, or null while it is being made or deleted.
    format       bigint,
    -- The fence: a replica, which of its claims this is, and the count of all claims and writes.
    owner        bigint,
    claim        bigint NOT NULL DEFAULT 0,
    writes       bigint NOT NULL DEFAULT 0,
    head_volume  bigint NOT NULL DEFAULT 0,
    head_seq     bigint NOT NULL DEFAULT 0,
    head_chain   bytea NOT NULL DEFAULT '',
    start_volume bigint NOT NULL DEFAULT 0,
    start_after  bigint NOT NULL DEFAULT 0
-- Every commit rewrites its row, which is cheap while the page has room.
) WITH (fillfactor = 20);
CREATE INDEX ON restow.pools (owner);

CREATE TABLE restow.volumes (
    pool   bigint REFERENCES restow.pools ON DELETE CASCADE,
    volume bigint,
    after  bigint NOT NULL,
    PRIMARY KEY (pool, volume)
);

-- Kinds: 0 is a part of a checkpoint, 1 a block of steps, 2 refusals, and 3 a part of a shelf.
CREATE TABLE restow.entries (
    pool   bigint REFERENCES restow.pools ON DELETE CASCADE,
    kind   bigint,
    volume bigint,
    number bigint,
    bytes  bytea NOT NULL,
    PRIMARY KEY (pool, kind, volume, number)
);
-- Uncompressed, so that a page of a shelf can be read by itself.
ALTER TABLE restow.entries ALTER bytes SET STORAGE EXTERNAL;

-- A commit, fenced like every write. It is a function only so that it is not planned anew each time.
CREATE FUNCTION restow.append(
    the_pool bigint, the_owner bigint, the_claim bigint, writes_before bigint,
    the_volume bigint, seq bigint, chain bytea, kinds bigint[], numbers bigint[], contents bytea[]
) RETURNS SETOF bigint LANGUAGE plpgsql AS $body$ BEGIN
    UPDATE restow.pools SET writes = writes + 1, head_seq = seq, head_chain = chain
    WHERE id = the_pool AND owner IS NOT DISTINCT FROM the_owner AND claim = the_claim
        AND writes = writes_before;
    IF FOUND THEN
        INSERT INTO restow.entries
        SELECT the_pool, unnest(kinds), the_volume, unnest(numbers), unnest(contents);
        RETURN NEXT the_pool;
    END IF;
END $body$;

END $$
