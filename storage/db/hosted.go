package db

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/picdock/picdock/migrations"
)

// This file fits migrations to a hosted Postgres, where picdock's role is no
// superuser and the provider has made choices of its own.

// ensureSchema creates the schema that the URL names. It looks first, since IF
// NOT EXISTS needs the right to create even when there is nothing to do.
func (s *Store) ensureSchema(ctx context.Context) error {
	if s.schema == "" {
		return nil
	}
	var exists bool
	err := s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = $1)`, s.schema).Scan(&exists)
	if err == nil && !exists {
		_, err = s.pool.Exec(ctx, "CREATE SCHEMA "+pgx.Identifier{s.schema}.Sanitize())
	}
	return err
}

// explainRights says which right a failed migration lacked. From Postgres 15,
// GRANT ALL ON DATABASE gives none in the schema public.
func explainRights(err error) error {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && (pgErr.Code == pgerrcode.InsufficientPrivilege || pgErr.Code == pgerrcode.InvalidSchemaName) {
		return fmt.Errorf("%w; picdock's role should own its database (ALTER DATABASE name OWNER TO role), and have USAGE on the schema that holds pg_trgm", err)
	}
	return err
}

// migrationFiles returns the migrations, with pg_trgm named where this database
// keeps it. Changing the search path instead would not hold through a pooler.
func (s *Store) migrationFiles(ctx context.Context) (fs.FS, error) {
	schemas, err := Column[string](ctx, s.pool, `SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'pg_trgm'`)
	if err != nil || len(schemas) == 0 {
		return migrations.Files, err
	}
	return trigramsIn(schemas[0]), nil
}

// trigramsIn is the migrations for a database that has pg_trgm in this schema.
type trigramsIn string

func (schema trigramsIn) Open(name string) (fs.File, error) {
	file, err := migrations.Files.Open(name)
	if err != nil || !strings.HasSuffix(name, ".sql") {
		return file, err
	}
	text, err := io.ReadAll(file)
	return editedFile{file, bytes.NewReader(bytes.ReplaceAll(text, []byte("gin_trgm_ops"), []byte(schema+".gin_trgm_ops")))}, err
}

type editedFile struct {
	fs.File
	text io.Reader
}

func (f editedFile) Read(p []byte) (int, error) { return f.text.Read(p) }

var createdRelation = regexp.MustCompile(`(?i)(?:CREATE (?:OR REPLACE |UNLOGGED |MATERIALIZED )?(?:TABLE|VIEW|SEQUENCE)(?: IF NOT EXISTS)?|RENAME TO) (\w+)`)

// ownRelations names what the migrations create. The schema may hold an application's tables too.
func ownRelations() ([]string, error) {
	files, err := fs.Glob(migrations.Files, "*.sql")
	names := []string{"goose_db_version"}
	for _, file := range files {
		text, err := fs.ReadFile(migrations.Files, file)
		if err != nil {
			return nil, err
		}
		for _, match := range createdRelation.FindAllSubmatch(text, -1) {
			names = append(names, string(match[1]))
		}
	}
	return names, err
}

// Exposure is one of picdock's tables, views or sequences that a role of Supabase's data API may use.
type Exposure struct{ Relation, Role string }

// Exposures lists what Supabase's data API would serve to anyone who has the project's public key.
func (s *Store) Exposures(ctx context.Context) ([]Exposure, error) {
	names, err := ownRelations()
	if err != nil {
		return nil, err
	}
	const query = `
		WITH tables AS (
			SELECT oid FROM pg_class
			WHERE relnamespace = to_regnamespace(quote_ident(current_schema())) AND (relname = ANY($1) OR relname LIKE 'river\_%'))
		SELECT DISTINCT c.oid::regclass::text, r.rolname::text
		FROM pg_class c, aclexplode(c.relacl) granted, pg_roles r
		WHERE r.oid = granted.grantee AND r.rolname IN ('anon', 'authenticated')
		  AND (c.oid IN (TABLE tables) OR c.relkind = 'S' AND c.oid IN (SELECT objid FROM pg_depend WHERE refobjid IN (TABLE tables)))
		ORDER BY 1, 2`
	return All[Exposure](ctx, s.pool, query, names)
}

// revokeExposures takes back what Supabase grants on every new table.
func (s *Store) revokeExposures(ctx context.Context) error {
	exposures, err := s.Exposures(ctx)
	if err != nil {
		return fmt.Errorf("read grants: %w", err)
	}
	for _, exposure := range exposures {
		if _, err := s.pool.Exec(ctx, "REVOKE ALL ON "+exposure.Relation+" FROM "+exposure.Role); err != nil {
			return fmt.Errorf("revoke %s from %s: %w", exposure.Relation, exposure.Role, err)
		}
	}
	return nil
}
