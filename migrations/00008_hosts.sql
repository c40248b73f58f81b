-- +goose Up
-- What all workers know of a host. The JSON is a health.Health.
CREATE TABLE hosts (
    host       text COLLATE "C" PRIMARY KEY,
    health     jsonb NOT NULL,
    updated_at timestamptz NOT NULL DEFAULT now()
) WITH (fillfactor = 70);

-- host_pauses stays for the workers of version 1.
INSERT INTO hosts (host, health)
SELECT host, jsonb_build_object(
    'state', 'paused', 'since', now(), 'failed_at', now(), 'asked_until', until, 'throttles', true,
    'cause', '{"answer": "throttled", "code": "http_status", "message": "the server answered 429 Too Many Requests", "http_status": 429}'::jsonb)
FROM host_pauses WHERE until > now();

-- A lane is the waiting items of one batch at one host. Admission makes these rows
-- from the items whenever a batch has none, so a crash may as well lose them.
CREATE UNLOGGED TABLE lanes (
    host         text COLLATE "C" NOT NULL,
    batch_id     bigint NOT NULL,
    rank         integer NOT NULL,  -- the highest goes first
    waiting      integer NOT NULL,
    asleep_until timestamptz,       -- until its host may be asked again
    PRIMARY KEY (host, batch_id)
) WITH (fillfactor = 70, autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000);
CREATE INDEX lanes_awake ON lanes (batch_id, rank DESC) WHERE asleep_until IS NULL;
CREATE INDEX lanes_asleep ON lanes (batch_id, asleep_until) WHERE asleep_until IS NOT NULL;

-- The file that each URL last gave. Only a hash of the URL is kept, since it may hold a secret.
CREATE TABLE known_urls (
    url_hash      bytea PRIMARY KEY,
    sha256        text COLLATE "C" NOT NULL,
    etag          text NOT NULL,
    last_modified text NOT NULL,
    target        text NOT NULL,  -- where its redirects led, without the query
    checksum      text NOT NULL   -- that the file was seen to have
);

ALTER TABLE ingests
    ADD is_probe       boolean NOT NULL DEFAULT false,
    ADD expires_at     timestamptz,       -- of a signed link
    ADD unframed       boolean NOT NULL DEFAULT false,
    ADD doubted_sha256 text COLLATE "C";  -- of a download that may have been cut short
