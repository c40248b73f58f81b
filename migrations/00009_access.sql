-- +goose Up
ALTER TABLE users
    ADD COLUMN quota_bytes  bigint CHECK (quota_bytes >= 0), -- null for the installation's default
    -- The session that changed the password goes on, in the epoch that this began.
    ADD COLUMN kept_session text NOT NULL DEFAULT '',
    ADD COLUMN kept_epoch   integer NOT NULL DEFAULT 0;

-- Sessions that were signed out. A login is a hash of who logged in and when,
-- so that a row can outlive its account and name nobody.
CREATE TABLE ended_sessions (
    login      bytea NOT NULL,
    session_id text NOT NULL,
    forget_at  timestamptz NOT NULL,
    PRIMARY KEY (login, session_id)
);

-- A confined key has bounds that release 324bf16 does not know. That release
-- cannot find one, since its hash is made in another way, and the foreign key
-- stops it from rotating one into a key without the bounds.
ALTER TABLE api_keys
    ADD COLUMN space_ids       bigint[], -- null for no bound; a deleted space's id stays, and opens nothing
    ADD COLUMN allowed_origins text[],   -- a publishable key's
    ADD COLUMN confined        boolean NOT NULL DEFAULT false,
    ADD UNIQUE (id, confined);
ALTER TABLE api_keys ADD CONSTRAINT rotation_keeps_bounds
    FOREIGN KEY (rotated_from_key_id, confined) REFERENCES api_keys (id, confined);
CREATE INDEX api_keys_origins ON api_keys USING gin (allowed_origins) WHERE allowed_origins IS NOT NULL;
CREATE INDEX api_keys_budget ON api_keys (budget_id);

CREATE TABLE oauth_apps (
    id            uuid PRIMARY KEY DEFAULT gen_random_uuid(), -- its client_id
    owner_id      uuid NOT NULL REFERENCES users ON DELETE CASCADE,
    name          text NOT NULL,
    redirect_uris text[] NOT NULL,
    secret_hash   bytea, -- null for an app that cannot keep a secret
    created_at    timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX oauth_apps_owner ON oauth_apps (owner_id);

-- A grant is an app's hold on one key, which has the scopes, bounds and budget.
-- Each refresh gives that key a new secret, and revoking it ends the grant.
CREATE TABLE oauth_grants (
    key_id         bigint PRIMARY KEY REFERENCES api_keys ON DELETE CASCADE,
    app_id         uuid NOT NULL REFERENCES oauth_apps ON DELETE CASCADE,
    redirect_uri   text NOT NULL,
    code_hash      bytea NOT NULL UNIQUE,
    code_challenge text NOT NULL,
    -- All of a grant's refresh tokens begin alike, so an old one is known without being kept.
    family_hash    bytea UNIQUE,
    refresh_hash   bytea,
    lapses_at      timestamptz NOT NULL -- when its code, or later its refresh token, expires
);
CREATE INDEX oauth_grants_app ON oauth_grants (app_id);

-- A staging key with no user has been given up, and its object is deleted at discard_at.
ALTER TABLE staging_keys
    ALTER COLUMN user_id DROP NOT NULL,
    ADD COLUMN size       bigint NOT NULL DEFAULT 0,
    ADD COLUMN prepaid_by bigint, -- the publishable key that was charged for it
    ADD COLUMN discard_at timestamptz;
CREATE INDEX staging_keys_user ON staging_keys (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX staging_keys_discarded ON staging_keys (discard_at) WHERE discard_at IS NOT NULL;

-- Blobs that have lost a face's photo, and may still have its likeness in the bucket.
CREATE TABLE stale_likenesses (
    blob_id        bigint PRIMARY KEY REFERENCES blobs ON DELETE CASCADE,
    deleting_until timestamptz NOT NULL DEFAULT now() -- until when a DELETE of it may still arrive
);

CREATE INDEX pictures_user ON pictures (user_id, id);
CREATE INDEX ingests_face ON ingests (face_id) WHERE face_id IS NOT NULL;
CREATE INDEX space_members_space ON space_members (space_id);
