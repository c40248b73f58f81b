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
