-- +goose Up

ALTER TABLE blobs
    -- A flaw of the file that was passed over.
    ADD COLUMN warning        text NOT NULL DEFAULT '',
    -- The newest imaging.Version that made or checked the renditions. Workers of the first leave the default.
    ADD COLUMN render_version smallint NOT NULL DEFAULT 1,
    -- How often the renditions have been replaced. It is part of their ETags and of their variants' keys.
    ADD COLUMN revision       integer NOT NULL DEFAULT 0;
