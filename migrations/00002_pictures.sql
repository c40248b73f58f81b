-- +goose Up
CREATE EXTENSION IF NOT EXISTS pg_trgm;

-- A blob is one distinct file. Its row is claimed before its objects are
-- written, ready once they all exist, and deleting while they are removed.
CREATE TABLE blobs (
    id             bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    sha256         text COLLATE "C" NOT NULL UNIQUE,
    state          text NOT NULL CHECK (state IN ('claimed', 'ready', 'deleting')),
    ref_count      integer NOT NULL DEFAULT 0 CHECK (ref_count >= 0),
    size           bigint NOT NULL DEFAULT 0,
    format         text NOT NULL DEFAULT '',
    preview_format text NOT NULL DEFAULT '',
    width          integer NOT NULL DEFAULT 0,
    height         integer NOT NULL DEFAULT 0,
    color          text NOT NULL DEFAULT '',
    phash          bigint NOT NULL DEFAULT 0,
    claimed_at     timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX blobs_unreferenced ON blobs (id) WHERE ref_count = 0;

CREATE TABLE spaces (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name       text NOT NULL,
    owner_id   uuid NOT NULL REFERENCES users,
    created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE space_members (
    space_id bigint NOT NULL REFERENCES spaces,
    user_id  uuid NOT NULL REFERENCES users,
    role     text NOT NULL CHECK (role IN ('viewer', 'editor', 'admin')),
    PRIMARY KEY (user_id, space_id)
);

-- A picture with no space is in the gallery.
CREATE TABLE pictures (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    blob_id      bigint NOT NULL REFERENCES blobs,
    user_id      uuid NOT NULL REFERENCES users,
    space_id     bigint REFERENCES spaces,
    name         text NOT NULL,
    introduction text NOT NULL,
    category     text NOT NULL,
    tags         text[] NOT NULL,
    -- Name, introduction and tags, case-folded by picdock so that search does
    -- not depend on the database's locale.
    search_text  text NOT NULL,
    source_url   text NOT NULL,
    created_at   timestamptz NOT NULL DEFAULT now(),
    updated_at   timestamptz NOT NULL DEFAULT now(),
    trashed_at   timestamptz
);
CREATE INDEX pictures_blob ON pictures (blob_id);
CREATE INDEX pictures_gallery ON pictures (id) WHERE space_id IS NULL AND trashed_at IS NULL;
CREATE INDEX pictures_space ON pictures (space_id, id) WHERE space_id IS NOT NULL;
CREATE INDEX pictures_trash ON pictures (id) WHERE trashed_at IS NOT NULL;
CREATE INDEX pictures_category ON pictures (category, id) WHERE category <> '';
CREATE INDEX pictures_tags ON pictures USING gin (tags);
CREATE INDEX pictures_search ON pictures USING gin (search_text gin_trgm_ops);

-- One row for each thing that a blob's ref_count counts.
CREATE VIEW blob_references AS SELECT blob_id, false AS is_likeness FROM pictures;
