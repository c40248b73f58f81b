package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
)

type adminKeyCommand struct {
	Create adminKeyCreateCommand `cmd:"" help:"Make a key and print it, this once."`
	List   adminKeyListCommand   `cmd:"" help:"List a user's keys that are not revoked."`
	Revoke adminKeyRevokeCommand `cmd:"" help:"Revoke a key."`
}

type adminKeyCreateCommand struct {
	userArgument
	Scopes        []string `required:"" help:"What the key may do, such as picture:upload,picture:read; '*' is everything."`
	Name          string   `default:"command line" help:"What lists call the key."`
	Budget        *float64 `placeholder:"USD" help:"The most that the key may spend; no limit if omitted."`
	ExpiresInDays uint16   `placeholder:"N" help:"The key's life; for ever if omitted."`
}

func (c adminKeyCreateCommand) Run(ctx context.Context) error {
	settings := accounts.KeySettings{Name: strings.TrimSpace(c.Name)}
	if length := utf8.RuneCountInString(settings.Name); length < 1 || length > 255 {
		return usageError{errors.New("--name should have 1 to 255 characters")}
	}
	if c.Budget != nil {
		budget, err := accounts.Dollars(*c.Budget)
		if err != nil {
			return usageError{fmt.Errorf("--budget %w", err)}
		}
		settings.Cap = &budget
	}
	if c.ExpiresInDays > 0 {
		settings.ExpiresAt = new(time.Now().UTC().AddDate(0, 0, int(c.ExpiresInDays)))
	}
	return c.withUser(ctx, func(store *storage.Store, user accounts.User) error {
		issued, err := auth.IssueKey(ctx, store, user, settings, c.Scopes...)
		if err == nil {
			_, err = fmt.Println(issued.Plaintext)
		}
		return err
	})
}

type adminKeyListCommand struct{ userArgument }

func (c adminKeyListCommand) Run(ctx context.Context) error {
	return c.withUser(ctx, func(store *storage.Store, user accounts.User) error {
		keys, err := store.Keys(ctx, user.ID)
		if err != nil {
			return err
		}
		table := newTable("ID\tPREFIX\tNAME\tSCOPES\tSPENT\tEXPIRES\tLAST USED")
		for _, key := range keys {
			spent := "$" + key.Spent.String()
			if key.Cap != nil {
				spent += " of $" + key.Cap.String()
			}
			if key.Frozen {
				spent += ", frozen"
			}
			fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%s\t%s\n", key.ID, key.Prefix, cell(key.Name),
				strings.Join(key.Scopes, ","), spent, timeOrNever(key.ExpiresAt), timeOrNever(key.LastUsedAt))
		}
		return table.Flush()
	})
}

func timeOrNever(t *time.Time) string {
	if t == nil {
		return "never"
	}
	return t.UTC().Format(time.RFC3339)
}

type adminKeyRevokeCommand struct {
	userArgument
	ID string `arg:"" help:"The key's number or UUID."`
}

func (c adminKeyRevokeCommand) Run(ctx context.Context) error {
	return c.withUser(ctx, func(store *storage.Store, user accounts.User) error {
		// What does not parse is zero, which no key has.
		ref := accounts.KeyRef{Owner: user.ID}
		ref.ID, _ = strconv.ParseInt(c.ID, 10, 64)
		ref.UUID, _ = uuid.Parse(c.ID)
		key, err := store.RevokeKey(ctx, ref, auth.CommandLine)
		if err == nil {
			fmt.Println("Revoked", key.Prefix)
		}
		return err
	})
}
