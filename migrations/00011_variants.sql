-- +goose Up

-- What the camera wrote, and the placeholder. thumb_hash is null until the file has been
-- read for them, and empty if it could not be.
ALTER TABLE blobs
    ADD COLUMN taken_at     timestamptz,
    ADD COLUMN taken_offset integer NOT NULL DEFAULT 0, -- of the camera's zone, in seconds east of UTC
    ADD COLUMN camera       text NOT NULL DEFAULT '',
    ADD COLUMN copyright    text NOT NULL DEFAULT '',
    ADD COLUMN has_location boolean NOT NULL DEFAULT false,
    ADD COLUMN thumb_hash   text;
CREATE INDEX blobs_undescribed ON blobs (id) WHERE thumb_hash IS NULL;
CREATE INDEX blobs_taken ON blobs (taken_at) WHERE taken_at IS NOT NULL;
