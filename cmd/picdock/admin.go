package main

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/google/uuid"
	"golang.org/x/term"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

type adminCommand struct {
	Create   adminCreateCommand   `cmd:"" help:"Make an account: an admin, unless --role says otherwise."`
	Users    adminUsersCommand    `cmd:"" help:"List the users."`
	Role     adminRoleCommand     `cmd:"" help:"Change a user's role."`
	Password adminPasswordCommand `cmd:"" help:"Give a user a new password, which ends their sessions."`
	Ban      adminBanCommand      `cmd:"" help:"End a user's sessions and stop their keys."`
	Unban    adminUnbanCommand    `cmd:"" help:"Lift a ban."`
	Key      adminKeyCommand      `cmd:"" help:"Create, list and revoke a user's API keys."`
}

func (adminCommand) Help() string {
	return `These need only DATABASE_URL. Examples:

	picdock admin create ops@example.com
	picdock admin key create ops@example.com --name cron --scopes picture:upload --budget 5`
}

// withAccounts runs do on the database, once its schema is known to be ready.
func withAccounts(ctx context.Context, do func(*storage.Store) error) error {
	store, err := openDatabase(ctx)
	if err != nil {
		return err
	}
	defer store.Close()
	if err := store.CheckSchema(ctx); err != nil {
		return err
	}
	return do(store)
}

type userArgument struct {
	User string `arg:"" help:"The e-mail of a password account, or any user's id."`
}

// withUser is withAccounts for a command about one user.
func (a userArgument) withUser(ctx context.Context, do func(*storage.Store, accounts.User) error) error {
	return withAccounts(ctx, func(store *storage.Store) (err error) {
		var user accounts.User
		if id, notID := uuid.Parse(a.User); notID == nil {
			user, err = store.User(ctx, id)
		} else {
			user, err = store.UserByEmail(ctx, a.User)
		}
		if errors.Is(err, db.ErrNotFound) {
			return fmt.Errorf("%q is no user's id and no password account's e-mail (see picdock admin users)", a.User)
		}
		if err != nil {
			return err
		}
		return do(store, user)
	})
}

// change makes one change to the user, and shows the result.
func (a userArgument) change(ctx context.Context, apply func(*storage.Store, uuid.UUID) (accounts.User, error)) error {
	return a.withUser(ctx, func(store *storage.Store, user accounts.User) error {
		changed, err := apply(store, user.ID)
		if err != nil {
			return err
		}
		return printUsers(changed)
	})
}

func printUsers(users ...accounts.User) error {
	table := newTable("ID\tEMAIL\tROLE\tLOGIN\tBANNED")
	for _, user := range users {
		login := "password"
		if user.PasswordHash == "" {
			login = "supabase"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%t\n", user.ID, cell(user.Email), user.Role, login, user.Banned)
	}
	return table.Flush()
}

func newTable(header string) *tabwriter.Writer {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, header)
	return table
}

// cell escapes a user's text, so that it can neither break a table nor steer the terminal.
func cell(text string) string {
	quoted := fmt.Sprintf("%q", cmp.Or(text, "-"))
	return quoted[1 : len(quoted)-1]
}

// passwordFlag keeps passwords out of the arguments, which other users can see.
type passwordFlag struct {
	PasswordStdin bool `help:"Read the password from standard input, rather than make one up and print it."`
}

// withPassword hands save the new password, and then shows it if it was made up.
func (f passwordFlag) withPassword(save func(password string) (accounts.User, error)) (err error) {
	password := rand.Text()
	if f.PasswordStdin {
		if password, err = readPassword(); err != nil {
			return fmt.Errorf("read the password: %w", err)
		}
	}
	user, err := save(password)
	if err != nil {
		return err
	}
	err = printUsers(user)
	if !f.PasswordStdin {
		fmt.Println("\nPassword:", password)
	}
	return err
}

func readPassword() (string, error) {
	if fd := int(os.Stdin.Fd()); term.IsTerminal(fd) {
		// In raw mode Ctrl-C ends the read; as a signal it would only cancel a context.
		state, err := term.MakeRaw(fd)
		if err != nil {
			return "", err
		}
		defer term.Restore(fd, state) //nolint:errcheck // there is no other way to restore it
		return term.NewTerminal(struct {
			io.Reader
			io.Writer
		}{os.Stdin, os.Stderr}, "").ReadPassword("Password: ")
	}
	lines := bufio.NewScanner(os.Stdin)
	lines.Scan()
	return strings.TrimPrefix(lines.Text(), "\uFEFF"), lines.Err()
}

type adminCreateCommand struct {
	Email    string        `arg:"" help:"The e-mail to log in with."`
	Role     accounts.Role `default:"admin" enum:"admin,user,customer" help:"One of ${enum}."`
	Name     string        `help:"The person's name."`
	Username string        `help:"A unique username."`
	passwordFlag
}

func (c adminCreateCommand) Run(ctx context.Context) error {
	return withAccounts(ctx, func(store *storage.Store) error {
		return c.withPassword(func(password string) (accounts.User, error) {
			user, err := auth.Registration{Name: c.Name, Email: c.Email, Username: c.Username, Password: password}.NewUser(ctx, c.Role)
			if err != nil {
				return accounts.User{}, err
			}
			return store.CreateUser(ctx, user)
		})
	})
}

type adminUsersCommand struct{}

func (adminUsersCommand) Run(ctx context.Context) error {
	return withAccounts(ctx, func(store *storage.Store) error {
		users, err := store.Users(ctx)
		if err != nil {
			return err
		}
		return printUsers(users...)
	})
}

type adminRoleCommand struct {
	userArgument
	Role accounts.Role `arg:"" enum:"admin,user,customer" help:"One of ${enum}."`
}

func (c adminRoleCommand) Run(ctx context.Context) error {
	return c.change(ctx, func(store *storage.Store, id uuid.UUID) (accounts.User, error) { return store.SetRole(ctx, id, c.Role) })
}

type adminPasswordCommand struct {
	userArgument
	passwordFlag
}

func (c adminPasswordCommand) Run(ctx context.Context) error {
	return c.withUser(ctx, func(store *storage.Store, user accounts.User) error {
		if user.PasswordHash == "" {
			return errors.New("this user signs in through Supabase, and has no password here")
		}
		return c.withPassword(func(password string) (accounts.User, error) {
			hash, err := auth.HashPassword(ctx, password)
			if err != nil {
				return user, err
			}
			return store.SetPasswordHash(ctx, user.ID, hash)
		})
	})
}

type adminBanCommand struct{ userArgument }

func (c adminBanCommand) Run(ctx context.Context) error {
	return c.change(ctx, func(store *storage.Store, id uuid.UUID) (accounts.User, error) {
		queue, err := jobs.NewQueue(store, slog.New(slog.DiscardHandler))
		if err != nil {
			return accounts.User{}, err
		}
		user, err := store.SetBanned(ctx, id, true)
		if err != nil {
			return user, err
		}
		return user, store.CancelBatchesOf(ctx, id, 0, queue)
	})
}

type adminUnbanCommand struct{ userArgument }

func (c adminUnbanCommand) Run(ctx context.Context) error {
	return c.change(ctx, func(store *storage.Store, id uuid.UUID) (accounts.User, error) {
		return store.SetBanned(ctx, id, false)
	})
}
