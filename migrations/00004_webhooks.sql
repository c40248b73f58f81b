-- +goose Up
-- An owner is a user or a business. Its row is also the lock under which its
-- deliveries in flight are counted.
CREATE TABLE webhook_owners (
    id              uuid PRIMARY KEY,
    secret          text NOT NULL,
    previous_secret text NOT NULL DEFAULT '',
    previous_until  timestamptz NOT NULL DEFAULT now()
);

-- Only a few of an owner's deliveries are queued or sending, and so have a job.
-- The others wait here, where they are in nobody else's way.
CREATE TABLE webhook_deliveries (
    id         uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    owner_id   uuid NOT NULL REFERENCES webhook_owners,
    url        text NOT NULL,
    type       text NOT NULL,
    body       bytea NOT NULL,
    state      text NOT NULL DEFAULT 'waiting'
                   CHECK (state IN ('waiting', 'queued', 'sending', 'delivered', 'failed')),
    failures   integer NOT NULL DEFAULT 0,  -- since it was made or replayed
    -- When a waiting delivery may go, when one in flight counts as lost, or
    -- when a finished one ended.
    due_at     timestamptz NOT NULL DEFAULT now(),
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX webhook_deliveries_log ON webhook_deliveries (owner_id, created_at, id);
CREATE INDEX webhook_deliveries_waiting ON webhook_deliveries (owner_id, due_at) WHERE state = 'waiting';
CREATE INDEX webhook_deliveries_in_flight ON webhook_deliveries (owner_id) WHERE state IN ('queued', 'sending');
CREATE INDEX webhook_deliveries_finished ON webhook_deliveries (due_at) WHERE state IN ('delivered', 'failed');

CREATE TABLE webhook_attempts (
    delivery_id uuid NOT NULL REFERENCES webhook_deliveries ON DELETE CASCADE,
    id          bigint GENERATED ALWAYS AS IDENTITY,
    started_at  timestamptz NOT NULL,
    duration_ms integer NOT NULL,
    status      integer NOT NULL,  -- zero if there was no answer
    error       text NOT NULL,
    PRIMARY KEY (delivery_id, id)
);
