-- +goose Up
ALTER TABLE batches
    ADD name           text NOT NULL DEFAULT '',
    ADD parent_id      bigint,    -- the batch whose failures this one retries
    ADD base_url       text NOT NULL DEFAULT '',  -- of the front that took it, for the link in its webhook
    ADD patience       interval,  -- null if the caller set none
    ADD streamed       boolean NOT NULL DEFAULT false,
    ADD skip_known     boolean NOT NULL DEFAULT false,
    ADD respect_robots boolean NOT NULL DEFAULT false,
    ADD headers        bytea;     -- encrypted with a key that the database never sees
CREATE INDEX batches_parent ON batches (parent_id) WHERE parent_id IS NOT NULL;

ALTER TABLE ingests
    ADD external_id text NOT NULL DEFAULT '',
    ADD creator     text NOT NULL DEFAULT '',
    ADD license     text NOT NULL DEFAULT '',
    ADD source_page text NOT NULL DEFAULT '',
    ADD meta        jsonb,
    ADD line        integer NOT NULL DEFAULT 0,
    ADD checksum    text NOT NULL DEFAULT '',
    ADD http_status integer NOT NULL DEFAULT 0,
    ADD final_url   text NOT NULL DEFAULT '';

ALTER TABLE pictures
    ADD external_id  text NOT NULL DEFAULT '',
    ADD creator      text NOT NULL DEFAULT '',
    ADD license      text NOT NULL DEFAULT '',
    ADD source_page  text NOT NULL DEFAULT '',
    ADD meta         jsonb,
    -- The batch that made it. A foreign key would lock the batch's busy row for each picture.
    ADD batch_id     bigint,
    -- The tags and the category without case or accents.
    ADD tag_keys     text[] NOT NULL DEFAULT '{}',
    ADD category_key text NOT NULL DEFAULT '',
    -- The updated_at for which those two and search_text were written. It differs
    -- in a row that an older release wrote, until this one has indexed it.
    ADD indexed_at   timestamptz;

DROP INDEX pictures_tags, pictures_category;
CREATE INDEX pictures_tag_keys ON pictures USING gin (tag_keys) WHERE tag_keys <> '{}';
CREATE INDEX pictures_category_key ON pictures (category_key, id) WHERE category_key <> '';
CREATE INDEX pictures_external_id ON pictures (external_id) WHERE external_id <> '';
CREATE INDEX pictures_batch ON pictures (batch_id, id) WHERE batch_id IS NOT NULL;
-- A URL may be too long for a B-tree.
CREATE INDEX pictures_source_url ON pictures USING hash (source_url) WHERE source_url <> '';
CREATE INDEX pictures_unindexed ON pictures (id) WHERE indexed_at IS DISTINCT FROM updated_at;

-- A picture that a batch found already there, with the details that it added, if any.
CREATE TABLE picture_matches (
    batch_id   bigint NOT NULL,
    picture_id bigint NOT NULL REFERENCES pictures ON DELETE CASCADE,
    added      jsonb,
    PRIMARY KEY (batch_id, picture_id)
);
CREATE INDEX picture_matches_picture ON picture_matches (picture_id);

INSERT INTO picture_matches (batch_id, picture_id)
SELECT i.batch_id, i.picture_id FROM ingests i JOIN pictures p ON p.id = i.picture_id
WHERE i.batch_id IS NOT NULL GROUP BY 1, 2 HAVING bool_and(i.duplicate);

-- How many live pictures have each tag and category: the sum of that label's rows.
-- Triggers keep it, so that it is right whichever release writes a picture.
CREATE TABLE label_counts (
    space_id bigint NOT NULL,  -- zero for the gallery
    kind     text COLLATE "C" NOT NULL,
    name     text COLLATE "C" NOT NULL,
    pictures bigint NOT NULL,
    id       bigint GENERATED ALWAYS AS IDENTITY,
    PRIMARY KEY (space_id, kind, name, id)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);
CREATE INDEX label_counts_largest ON label_counts (space_id, kind, pictures DESC, name);

CREATE FUNCTION picture_labels(category text, tags text[]) RETURNS TABLE (kind text, name text)
LANGUAGE sql IMMUTABLE AS $$ SELECT 'category', category WHERE category <> '' UNION ALL SELECT 'tag', unnest(tags) $$;

INSERT INTO label_counts (space_id, kind, name, pictures)
SELECT coalesce(p.space_id, 0), l.kind, l.name, count(*)
FROM pictures p, picture_labels(p.category, p.tags) l WHERE p.trashed_at IS NULL GROUP BY 1, 2, 3;

-- A change replaces those rows of its label that no other transaction holds with
-- one row for their sum. So writers never wait for each other, and rows stay few.
-- +goose StatementBegin
CREATE FUNCTION count_labels() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    changes label_counts[];
BEGIN
    IF TG_OP <> 'DELETE' THEN
        changes := ARRAY(
            SELECT (coalesce(p.space_id, 0), l.kind, l.name, count(*), 0)::label_counts
            FROM new_pictures p, picture_labels(p.category, p.tags) l
            WHERE p.trashed_at IS NULL GROUP BY p.space_id, l.kind, l.name);
    END IF;
    IF TG_OP <> 'INSERT' THEN
        changes := changes || ARRAY(
            SELECT (coalesce(p.space_id, 0), l.kind, l.name, -count(*), 0)::label_counts
            FROM old_pictures p, picture_labels(p.category, p.tags) l
            WHERE p.trashed_at IS NULL GROUP BY p.space_id, l.kind, l.name);
    END IF;
    IF changes = '{}' THEN
        RETURN NULL;
    END IF;
    WITH net AS (
        SELECT space_id, kind, name, sum(pictures) AS pictures FROM unnest(changes)
        GROUP BY 1, 2, 3 HAVING sum(pictures) <> 0
    ), replaced AS (
        DELETE FROM label_counts WHERE ctid = ANY(ARRAY(
            SELECT free.ctid FROM net, LATERAL (
                SELECT ctid FROM label_counts c
                WHERE (c.space_id, c.kind, c.name) = (net.space_id, net.kind, net.name) FOR UPDATE SKIP LOCKED) free))
        RETURNING space_id, kind, name, pictures)
    INSERT INTO label_counts (space_id, kind, name, pictures)
    SELECT space_id, kind, name, sum(pictures) FROM (TABLE net UNION ALL TABLE replaced) parts
    GROUP BY 1, 2, 3 HAVING sum(pictures) <> 0;
    RETURN NULL;
END $$;
-- +goose StatementEnd

CREATE TRIGGER count_inserted AFTER INSERT ON pictures
    REFERENCING NEW TABLE AS new_pictures FOR EACH STATEMENT EXECUTE FUNCTION count_labels();
CREATE TRIGGER count_updated AFTER UPDATE ON pictures
    REFERENCING OLD TABLE AS old_pictures NEW TABLE AS new_pictures FOR EACH STATEMENT EXECUTE FUNCTION count_labels();
CREATE TRIGGER count_deleted AFTER DELETE ON pictures
    REFERENCING OLD TABLE AS old_pictures FOR EACH STATEMENT EXECUTE FUNCTION count_labels();
