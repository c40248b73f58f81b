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
CREATE INDEX blobs_taken ON blobs (taken_at);

-- A clone of a file that someone else brought in. Owning it does not show where it was taken.
ALTER TABLE pictures ADD COLUMN borrowed boolean NOT NULL DEFAULT false;

-- A variant's row is writing before its object is put, and deleting until the object is gone, so
-- no object is ever unaccounted for. A row outlives its blob until a sweep has removed the object.
CREATE TABLE variants (
    key        text COLLATE "C" PRIMARY KEY,
    blob_id    bigint REFERENCES blobs ON DELETE SET NULL,
    state      text NOT NULL CHECK (state IN ('writing', 'stored', 'deleting')),
    size       bigint NOT NULL,
    written_at timestamptz NOT NULL DEFAULT now(),
    -- Each use moves this on. At a bound, the earliest go first.
    keep_until timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX variants_blob ON variants (blob_id);
CREATE INDEX variants_least_used ON variants (keep_until) WHERE state <> 'deleting';
CREATE INDEX variants_deleting ON variants (key) WHERE state = 'deleting';

-- One row: the size of all variants that are not deleting. Whoever makes room locks it.
CREATE TABLE variant_bytes (total bigint NOT NULL);
INSERT INTO variant_bytes VALUES (0);

-- +goose StatementBegin
CREATE FUNCTION count_variant_bytes() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    change bigint := CASE WHEN NEW.state <> 'deleting' THEN NEW.size ELSE 0 END
                   - CASE WHEN OLD.state <> 'deleting' THEN OLD.size ELSE 0 END;
BEGIN
    UPDATE variant_bytes SET total = total + change WHERE change <> 0;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER variants_count AFTER INSERT OR DELETE OR UPDATE OF state, size ON variants
    FOR EACH ROW EXECUTE FUNCTION count_variant_bytes();

-- Pictures that have left the gallery, and that a CDN may still hold. Triggers write the rows, so
-- that no way of leaving is missed. Each has what the picture's links were made from.
CREATE TABLE cache_purges (
    id                 bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    picture_id         bigint NOT NULL,
    picture_created_at timestamptz NOT NULL,
    sha256             text NOT NULL,
    format             text NOT NULL,
    preview_format     text NOT NULL,
    links_purged       boolean NOT NULL DEFAULT false, -- and only its variants are left
    created_at         timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX cache_purges_due ON cache_purges (links_purged, id);

-- +goose StatementBegin
CREATE FUNCTION queue_cache_purge() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO cache_purges (picture_id, picture_created_at, sha256, format, preview_format)
    SELECT OLD.id, OLD.created_at, sha256, format, preview_format FROM blobs WHERE id = OLD.blob_id;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER pictures_leave_gallery AFTER UPDATE OF trashed_at, space_id ON pictures FOR EACH ROW
    WHEN (OLD.trashed_at IS NULL AND OLD.space_id IS NULL AND (NEW.trashed_at IS NOT NULL OR NEW.space_id IS NOT NULL))
    EXECUTE FUNCTION queue_cache_purge();
CREATE TRIGGER pictures_deleted_from_gallery AFTER DELETE ON pictures FOR EACH ROW
    WHEN (OLD.trashed_at IS NULL AND OLD.space_id IS NULL)
    EXECUTE FUNCTION queue_cache_purge();
