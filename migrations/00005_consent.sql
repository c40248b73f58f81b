-- +goose Up
CREATE TABLE businesses (
    id           uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    owner_id     uuid NOT NULL REFERENCES users,
    name         text NOT NULL,
    clerk_org_id text UNIQUE,
    created_at   timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX businesses_owner ON businesses (owner_id);
ALTER TABLE api_keys ADD FOREIGN KEY (business_id) REFERENCES businesses;

CREATE TABLE faces (
    id         uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    user_id    uuid NOT NULL REFERENCES users,
    alias      text NOT NULL,
    profile    jsonb NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (user_id, alias)
);

-- Format and size are those of the likeness, the upright copy that is shared.
CREATE TABLE face_photos (
    id         uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    face_id    uuid NOT NULL REFERENCES faces,
    blob_id    bigint NOT NULL REFERENCES blobs,
    file_name  text NOT NULL,
    angle      text NOT NULL,
    format     text NOT NULL,
    width      integer NOT NULL,
    height     integer NOT NULL,
    sharpness  double precision NOT NULL,
    exposure   double precision NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (face_id, blob_id, angle)  -- so sending a photo again is harmless
);
CREATE INDEX face_photos_blob ON face_photos (blob_id);

CREATE OR REPLACE VIEW blob_references AS
    SELECT blob_id, false AS is_likeness FROM pictures UNION ALL SELECT blob_id, true FROM face_photos;

CREATE TABLE consent_requests (
    id             uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    business_id    uuid NOT NULL REFERENCES businesses,
    token          text COLLATE "C" NOT NULL UNIQUE,  -- in the approval link
    status         text NOT NULL DEFAULT 'pending' CHECK (status IN (
                       'pending', 'opened', 'approved', 'denied', 'expired', 'revoked', 'canceled')),
    reference_id   text,
    customer_name  text NOT NULL DEFAULT '',
    customer_email text NOT NULL DEFAULT '',
    reason         text NOT NULL DEFAULT '',
    redirect_url   text NOT NULL DEFAULT '',
    webhook_url    text NOT NULL DEFAULT '',
    registered     boolean NOT NULL DEFAULT false,    -- the link has made its one account
    consumer_id    uuid REFERENCES users,
    face_id        uuid REFERENCES faces ON DELETE SET NULL,
    created_at     timestamptz NOT NULL DEFAULT now(),
    opened_at      timestamptz,
    responded_at   timestamptz,
    expires_at     timestamptz NOT NULL,
    CHECK (status <> 'approved' OR (consumer_id IS NOT NULL AND face_id IS NOT NULL))
);
CREATE UNIQUE INDEX consent_requests_reference ON consent_requests (business_id, reference_id) WHERE reference_id IS NOT NULL;
CREATE INDEX consent_requests_business ON consent_requests (business_id, created_at, id);
CREATE INDEX consent_requests_unanswered ON consent_requests (expires_at) WHERE status IN ('pending', 'opened');
CREATE INDEX consent_requests_consumer ON consent_requests (consumer_id) WHERE consumer_id IS NOT NULL;
CREATE INDEX consent_requests_face ON consent_requests (face_id) WHERE face_id IS NOT NULL;

-- Every status that a request has had. Rows are only ever added.
CREATE TABLE consent_changes (
    request_id uuid NOT NULL REFERENCES consent_requests,
    id         bigint GENERATED ALWAYS AS IDENTITY,
    status     text NOT NULL,
    party      text NOT NULL CHECK (party IN ('business', 'customer', 'clock')),
    party_id   text NOT NULL,  -- a key's id, or the user's if they were signed in
    address    inet,
    changed_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (request_id, id)
);
