-- +goose Up
-- The first release's links name a picture by its id alone, and a restored database
-- gives ids out again. So such links open only the pictures that that release made.
ALTER TABLE pictures ADD COLUMN plain_links boolean NOT NULL DEFAULT true;

-- A damaged blob has lost one of its objects, or its original has changed. It counts as not stored.
ALTER TABLE blobs
    DROP CONSTRAINT blobs_state_check,
    ADD CONSTRAINT blobs_state_check CHECK (state IN ('claimed', 'ready', 'damaged', 'deleting')) NOT VALID,
    ADD damaged_at      timestamptz,
    ADD mend_at         timestamptz,  -- when its sources are next asked for it
    ADD deleting_until  timestamptz,  -- until when a DELETE of its objects may still arrive
    ADD was_in_bucket   boolean NOT NULL DEFAULT false;  -- its original was there before it was claimed
CREATE INDEX blobs_damaged ON blobs (mend_at) WHERE state = 'damaged';

-- How often an item was fetched in vain, because of a fault of picdock's own.
ALTER TABLE ingests ADD refetches integer NOT NULL DEFAULT 0;

-- A row is written before a decode that is in doubt, and removed when the decoder
-- returns. So one that stays is a strike: that worker died in the decoder.
CREATE TABLE decodes (
    sha256     text COLLATE "C" NOT NULL,
    worker_id  text NOT NULL,
    started_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (sha256, worker_id)
);

-- One row, which pairs this database with its bucket; see package pairing.
CREATE TABLE installation (
    is_one            boolean PRIMARY KEY DEFAULT true CHECK (is_one),
    id                text NOT NULL,
    copied            boolean NOT NULL,  -- it was a copy already when this table was made
    marked            boolean NOT NULL DEFAULT false,
    token             text NOT NULL DEFAULT gen_random_uuid(),
    next_token        text NOT NULL DEFAULT gen_random_uuid(),
    renewed_at        timestamptz NOT NULL DEFAULT now(),
    server_started_at timestamptz NOT NULL DEFAULT pg_postmaster_start_time(),
    trusted_from      timestamptz NOT NULL DEFAULT '-infinity'
);
-- The id comes from the oldest row there is, so copies that are migrated apart agree on it.
-- Each migration was a transaction of its own, but a dump restores all their rows in one;
-- and a database that was made from a template is younger than its tables.
INSERT INTO installation (id, copied)
SELECT md5(to_char(min(tstamp), 'YYYY-MM-DD HH24:MI:SS.US')),
       count(DISTINCT xmin::text) = 1 OR (SELECT oid FROM pg_database WHERE datname = current_database()) > 'blobs'::regclass::oid
FROM goose_db_version WHERE version_id BETWEEN 1 AND 5;
