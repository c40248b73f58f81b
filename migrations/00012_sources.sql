-- +goose Up
-- A source is a list that picdock reads by itself. A dry run is a source too: a
-- copy that runs once, keeps what it would take, and is deleted an hour later.
CREATE TABLE sources (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    user_id     uuid NOT NULL REFERENCES users ON DELETE CASCADE,
    key_id      bigint REFERENCES api_keys ON DELETE CASCADE,  -- null for a session
    lacks_read  boolean NOT NULL,                              -- as in accounts.Actor
    space_id    bigint REFERENCES spaces ON DELETE CASCADE,
    settings    jsonb NOT NULL,                                -- a sources.Settings
    headers     bytea,                                         -- sealed, as a batch's are
    base_url    text NOT NULL,
    paused      boolean NOT NULL DEFAULT false,
    next_run_at timestamptz,
    dry_run     boolean NOT NULL DEFAULT false,
    dry_run_of  bigint REFERENCES sources ON DELETE CASCADE,   -- whose memory it goes by
    created_at  timestamptz NOT NULL DEFAULT now(),

    -- The last run. It reads while it has a job, and is then running for as long as its batch is.
    run_at       timestamptz,
    run_job_id   bigint,
    run_failed   boolean NOT NULL DEFAULT false,
    run_message  text NOT NULL DEFAULT '',
    run_count    integer NOT NULL DEFAULT 0,
    run_batch_id bigint REFERENCES batches ON DELETE SET NULL,
    run_keys     uuid[],  -- of the batch's items, in order, until their outcomes are in source_items
    run_entries  json     -- a dry run's
);
CREATE INDEX sources_user ON sources (user_id, id);

-- What a source has taken. The key is a hash, since a URL may hold a secret.
CREATE TABLE source_items (
    source_id   bigint NOT NULL REFERENCES sources ON DELETE CASCADE,
    key         uuid NOT NULL,
    failed_runs integer NOT NULL DEFAULT 0,
    retry       jsonb,  -- the entry of one that failed for a passing reason, since a feed may have dropped it
    PRIMARY KEY (source_id, key)
);
CREATE INDEX source_items_retry ON source_items (source_id, failed_runs) WHERE retry IS NOT NULL;

-- Jobs that read a document from a host, or are next in line to. A row counts only while its job runs.
CREATE UNLOGGED TABLE host_readers (
    job_id  bigint PRIMARY KEY,
    host    text COLLATE "C" NOT NULL,
    entered boolean NOT NULL
);
