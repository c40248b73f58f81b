package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/processes"
)

const (
	checkTimeout = 10 * time.Second

	oldestPostgres = 14
	mostClockSkew  = time.Minute
)

type doctorCommand struct{}

func (doctorCommand) Help() string {
	return "Exits 0 unless something is broken. A warning is about something that works, but could work better."
}

// warning is a check's finding that does not stop picdock from working.
type warning struct{ error }

func warnf(format string, args ...any) error { return warning{fmt.Errorf(format, args...)} }

// checkup runs checks and prints each one's verdict.
type checkup struct {
	ctx     context.Context
	broken  int
	running []processes.Process
}

// check reports whether what it checks can be relied on by later checks.
func (c *checkup) check(name string, test func(context.Context) error) bool {
	ctx, cancel := context.WithTimeout(c.ctx, checkTimeout)
	defer cancel()
	err := db.Explain(test(ctx))
	_, isWarning := errors.AsType[warning](err)
	switch {
	case err == nil:
		fmt.Printf("ok    %s\n", name)
	case isWarning:
		fmt.Printf("warn  %s: %s\n", name, strings.ReplaceAll(err.Error(), "\n", "\n      "))
	default:
		c.broken++
		fmt.Printf("FAIL  %s: %s\n", name, strings.ReplaceAll(err.Error(), "\n", "\n      "))
	}
	return err == nil || isWarning
}

func (doctorCommand) Run(ctx context.Context) error {
	c := &checkup{ctx: ctx}
	env := &environment{getenv: os.Getenv}
	s := readSettings(env)
	c.check("settings", func(context.Context) error { return env.err() })
	c.check("names of settings", s.checkStrays)
	var bucket objects.Bucket
	if s.bucketURL != "" {
		c.check("bucket", func(ctx context.Context) (err error) {
			if bucket, err = openBucket(ctx, s.bucketURL, os.Getenv); err != nil {
				return err
			}
			if err := checkBucket(ctx, bucket); err != nil {
				return err
			}
			return checkBucketAdvice(ctx, bucket)
		})
	}
	if s.database.URL != "" {
		c.checkDatabase(s.database, bucket)
	}
	if len(c.running) > 0 {
		c.check("same settings", func(context.Context) error { return s.checkAgreement(c.running) })
	}
	c.check("public address", func(ctx context.Context) error { return checkPublicAddress(ctx, s.front.URL, c.running) })
	c.check("temporary folder", checkTempDir)
	for _, codec := range imaging.Codecs() {
		c.check(codec.Name+" codec", func(context.Context) error {
			if codec.Library == "" {
				return warnf("%s; %s", codec.Without, codec.Advice)
			}
			return nil
		})
	}
	if logins := s.front.Auth; logins.SupabaseURL != "" {
		c.check("Supabase", func(context.Context) error {
			err := logins.ProbeSupabase()
			if err != nil && logins.SupabaseSecret != "" {
				return warnf("its key set cannot be read (%w), so only tokens signed with SUPABASE_JWT_SECRET work; check SUPABASE_URL", err)
			}
			return advise(err, "check SUPABASE_URL")
		})
	}
	if logins := s.front.Auth; logins.ClerkSecret != "" {
		c.check("Clerk", func(context.Context) error {
			return advise(logins.ProbeClerk(), "check CLERK_SECRET_KEY and CLERK_API_URL")
		})
	}
	if c.broken > 0 {
		return fmt.Errorf("checks that failed: %d", c.broken)
	}
	return nil
}

func advise(err error, advice string) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w\n%s", err, advice)
}

func (c *checkup) checkDatabase(database db.Config, bucket objects.Bucket) {
	var store *storage.Store
	reached := c.check("database", func(ctx context.Context) (err error) {
		if store, err = openStore(ctx, database); err != nil {
			return err
		}
		return checkServer(ctx, store)
	})
	if store != nil {
		defer store.Close()
	}
	if reached && !store.Pooled() {
		c.check("notifications", func(ctx context.Context) error { return advise(store.CheckListen(ctx), poolerAdvice) })
	}
	if !reached || !c.check("schema", store.CheckReady) {
		return
	}
	if bucket != nil {
		c.check("stored files", func(ctx context.Context) error { return checkPairing(ctx, store, bucket) })
	}
	c.check("damaged files", func(ctx context.Context) error { return checkDamage(ctx, store) })
	c.check("private tables", func(ctx context.Context) error { return checkExposures(ctx, store) })
	c.check("admin", func(ctx context.Context) error {
		if has, err := store.HasAdmin(ctx); has || err != nil {
			return err
		}
		return warnf("there is none; run `picdock admin create EMAIL`")
	})
	c.check("workers", func(ctx context.Context) (err error) {
		if c.running, err = store.RunningProcesses(ctx); err != nil {
			return err
		}
		served, err := store.ServedQueues(ctx)
		unserved := slices.DeleteFunc(jobs.QueueNames(), func(name string) bool { return slices.Contains(served, name) })
		if err == nil && len(unserved) > 0 {
			return warnf("no worker serves %s, so that work waits; run `picdock worker`", strings.Join(unserved, ", "))
		}
		return err
	})
}

const poolerAdvice = "if DATABASE_URL leads to a transaction pooler, set PICDOCK_POOLED=true"

func checkServer(ctx context.Context, store *storage.Store) error {
	facts, err := store.ServerFacts(ctx)
	switch {
	case db.IsOutage(err):
		return advise(err, "check DATABASE_URL, and that Postgres is running")
	case err != nil:
		return advise(err, poolerAdvice)
	case facts.MajorVersion < oldestPostgres:
		return fmt.Errorf("this is Postgres %d; upgrade to %d or later", facts.MajorVersion, oldestPostgres)
	case facts.Encoding != "UTF8":
		return fmt.Errorf("its encoding is %s; create the database with ENCODING 'UTF8'", facts.Encoding)
	case time.Since(facts.Now).Abs() > mostClockSkew:
		return warnf("its clock and this machine's are over a minute apart; run NTP on both")
	case facts.FreeConnections < int(store.Pool().Config().MaxConns)+workerListeners && !store.Pooled():
		return warnf("only %d connections are free, too few for one more process; lower PICDOCK_DB_CONNECTIONS, raise the limit, or use a pooler", facts.FreeConnections)
	}
	return nil
}

// checkBucket does to a small object all that workers do to theirs.
func checkBucket(ctx context.Context, bucket objects.Bucket) (err error) {
	first, second := library.NewStagingKey("txt"), library.NewStagingKey("txt")
	if err = bucket.Put(ctx, first, strings.NewReader("doctor"), 6); err == nil {
		if err = bucket.Copy(ctx, first, second); err == nil {
			_, err = objects.ReadAll(ctx, bucket, second)
		}
		err = errors.Join(err, bucket.Ping(ctx), bucket.Delete(ctx, first, second))
	}
	return advise(err, "check PICDOCK_BUCKET, that the bucket exists (`picdock r2 setup` makes one on R2), and that its credentials may read, write and delete")
}

func checkTempDir(context.Context) error {
	file, err := os.CreateTemp("", "picdock-")
	if err != nil {
		return advise(err, "downloads are kept there for a moment; set TMPDIR to a folder that can be written")
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}
