-- +goose Up
CREATE TABLE batches (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    user_id         uuid NOT NULL REFERENCES users,
    key_id          bigint REFERENCES api_keys,
    space_id        bigint REFERENCES spaces,
    name_prefix     text NOT NULL,
    introduction    text NOT NULL,
    category        text NOT NULL,
    tags            text[] NOT NULL,
    webhook_url     text NOT NULL,
    idempotency_key text,
    request_hash    bytea,
    status          text NOT NULL DEFAULT 'running' CHECK (status IN ('running', 'done', 'canceled')),
    total           integer NOT NULL,
    success_count   integer NOT NULL DEFAULT 0,
    duplicate_count integer NOT NULL DEFAULT 0,
    failed_count    integer NOT NULL DEFAULT 0,
    items_pruned    boolean NOT NULL DEFAULT false,
    created_at      timestamptz NOT NULL DEFAULT now(),
    finished_at     timestamptz,
    UNIQUE (user_id, idempotency_key)
);
CREATE INDEX batches_running ON batches (id) WHERE status = 'running';
CREATE INDEX batches_user ON batches (user_id, id);
CREATE INDEX batches_unpruned ON batches (id) WHERE NOT items_pruned;

-- An ingest is one file on its way in: an item of a batch, an upload or a
-- face's photo. An item that has ended is also its batch's event, so that
-- there cannot be two events for it, or none.
CREATE TABLE ingests (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    kind            text NOT NULL CHECK (kind IN ('url', 'upload', 'face')),
    state           text NOT NULL CHECK (state IN (
                        'waiting', 'delayed', 'fetching', 'hashing', 'rendering', 'promoting', 'preparing',
                        'done', 'failed')),

    -- An item of a batch. The URL is bytes because it is kept as it was sent.
    batch_id        bigint REFERENCES batches,
    position        integer,
    event           integer,
    url             bytea,
    host            text COLLATE "C" NOT NULL DEFAULT '',
    slot_host       text COLLATE "C",  -- where the download is now, after redirects
    next_host       text COLLATE "C",  -- where a redirect waits to go
    not_before      timestamptz,
    throttled_since timestamptz,

    -- An upload or a face's photo. An item takes these from its batch.
    user_id         uuid,
    key_id          bigint,
    space_id        bigint,
    staging_key     text,
    face_id         uuid,
    angle           text NOT NULL DEFAULT '',

    name            text NOT NULL DEFAULT '',
    introduction    text NOT NULL DEFAULT '',
    category        text NOT NULL DEFAULT '',
    tags            text[],

    sha256          text COLLATE "C",
    size            bigint,
    file_name       text NOT NULL DEFAULT '',
    failed_tries    integer NOT NULL DEFAULT 0,
    render_starts   integer NOT NULL DEFAULT 0,

    picture_id      bigint,
    duplicate       boolean NOT NULL DEFAULT false,
    error_code      text NOT NULL DEFAULT '',
    error_message   text NOT NULL DEFAULT '',

    created_at      timestamptz NOT NULL DEFAULT now(),
    started_at      timestamptz,
    received_at     timestamptz,
    rendered_at     timestamptz,
    finished_at     timestamptz
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 20000);
CREATE UNIQUE INDEX ingests_position ON ingests (batch_id, position);
CREATE UNIQUE INDEX ingests_event ON ingests (batch_id, event) WHERE event IS NOT NULL;
CREATE INDEX ingests_waiting ON ingests (batch_id, host, id) WHERE state = 'waiting';
CREATE INDEX ingests_delayed ON ingests (not_before) WHERE state = 'delayed';
CREATE INDEX ingests_active ON ingests (sha256)
    WHERE state IN ('fetching', 'hashing', 'rendering', 'promoting', 'preparing');
CREATE UNIQUE INDEX ingests_staging_key ON ingests (staging_key) WHERE staging_key IS NOT NULL AND state <> 'failed';

CREATE TABLE staging_keys (
    key        text PRIMARY KEY,
    user_id    uuid NOT NULL REFERENCES users,
    created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE host_pauses (
    host  text COLLATE "C" PRIMARY KEY,
    until timestamptz NOT NULL
);

-- Each worker process says here that it lives, what it can take and which
-- River jobs it holds.
CREATE TABLE workers (
    id           text PRIMARY KEY,
    queues       text[] NOT NULL,
    fetch_slots  integer NOT NULL,
    render_slots integer NOT NULL,
    job_ids      bigint[] NOT NULL,
    seen_at      timestamptz NOT NULL
);
