-- +goose Up
-- Each running front and worker, so that differences between their settings can be named.
CREATE TABLE processes (
    id         uuid PRIMARY KEY,
    role       text NOT NULL,
    host       text NOT NULL,
    version    text NOT NULL,
    digests    jsonb NOT NULL, -- of each setting, by its name
    started_at timestamptz NOT NULL DEFAULT now(),
    seen_at    timestamptz NOT NULL DEFAULT now()
);

-- The W3C traceparent of the request that made the batch, if that was traced.
ALTER TABLE batches ADD COLUMN trace_parent text;

-- Finds a subject's oldest call that still counts, and so how many it has left.
CREATE INDEX rate_limit_calls_counting ON rate_limit_calls (subject, expires_at);
