-- +goose Up
-- The first release's links name a picture by its id alone, and a restored database
-- gives ids out again. So such links open only the pictures that that release made.
ALTER TABLE pictures ADD COLUMN plain_links boolean NOT NULL DEFAULT true;
