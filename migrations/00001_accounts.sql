-- +goose Up
-- A user signs in with a password or through Supabase, never both.
CREATE TABLE users (
    id               uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    role             text NOT NULL CHECK (role IN ('customer', 'user', 'admin')),
    name             text NOT NULL DEFAULT '',
    -- Lower-cased by picdock, so that uniqueness does not depend on the locale.
    email            text NOT NULL DEFAULT '',
    username         text NOT NULL DEFAULT '',
    password_hash    text NOT NULL DEFAULT '',
    supabase_subject text UNIQUE,
    -- A session names the epoch that it began in, so raising this ends them all.
    session_epoch    integer NOT NULL DEFAULT 0,
    banned           boolean NOT NULL DEFAULT false,
    created_at       timestamptz NOT NULL DEFAULT now()
);
CREATE UNIQUE INDEX users_email ON users (email) WHERE password_hash <> '';
CREATE UNIQUE INDEX users_username ON users (username) WHERE username <> '';

-- A key and its rotated successors share one budget. Money is in millionths of a dollar.
CREATE TABLE budgets (
    id     bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    cap    bigint CHECK (cap >= 0), -- null for none
    spent  bigint NOT NULL DEFAULT 0 CHECK (spent >= 0),
    frozen boolean NOT NULL DEFAULT false
);

CREATE TABLE api_keys (
    id                  bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    uuid                uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
    user_id             uuid REFERENCES users,
    business_id         uuid,
    kind                text NOT NULL,
    key_hash            bytea NOT NULL UNIQUE,
    prefix              text NOT NULL,
    name                text NOT NULL,
    description         text NOT NULL,
    scopes              text[] NOT NULL,
    budget_id           bigint NOT NULL REFERENCES budgets,
    allowed_faces       text[],           -- null for all
    allowed_models      text[],           -- null for all
    rate_limit_rpm      integer NOT NULL, -- zero for none
    ip_allowlist        cidr[],           -- null or empty for anywhere
    rotated_from_key_id bigint UNIQUE REFERENCES api_keys,
    expires_at          timestamptz,
    revoked_at          timestamptz,
    last_used_at        timestamptz,
    last_used_ip        inet,
    total_requests      bigint NOT NULL DEFAULT 0,
    created_at          timestamptz NOT NULL DEFAULT now(),
    CHECK ((user_id IS NULL) <> (business_id IS NULL))
) WITH (fillfactor = 70); -- every request updates a row, and there is room for it on the same page
CREATE INDEX api_keys_user ON api_keys (user_id, id);
CREATE INDEX api_keys_business ON api_keys (business_id, id);

CREATE TABLE api_key_audit (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    key_id     bigint NOT NULL REFERENCES api_keys,
    action     text NOT NULL,
    detail     text NOT NULL,
    actor      text NOT NULL,
    ip         inet,
    -- Refusals for one reason within a minute share a row, so a flood adds few.
    minute     timestamptz,
    times      bigint NOT NULL DEFAULT 1,
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX api_key_audit_key ON api_key_audit (key_id, id);
CREATE UNIQUE INDEX api_key_audit_refusal ON api_key_audit (key_id, minute, detail) WHERE minute IS NOT NULL;

-- The calls that count against each subject's limit, numbered in order. It is
-- unlogged because a crash may as well forget them.
CREATE UNLOGGED TABLE rate_limit_calls (
    subject    text COLLATE "C" NOT NULL,
    number     bigint NOT NULL,
    expires_at timestamptz NOT NULL,
    PRIMARY KEY (subject, number)
);
