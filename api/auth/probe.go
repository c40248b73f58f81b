package auth

import "errors"

// ProbeSupabase returns nil if the Supabase project publishes its key set. A
// legacy project's is empty, so that one needs its secret too.
func (cfg Config) ProbeSupabase() error {
	project := newSupabase(cfg)
	if err := project.fetch(); err != nil {
		return err
	}
	if project.keys.Load().empty && cfg.SupabaseSecret == "" {
		return errors.New("the project publishes no signing keys, so it needs SUPABASE_JWT_SECRET")
	}
	return nil
}

// ProbeClerk returns nil if Clerk takes the secret key, and so can say that a made-up API key is none.
func (cfg Config) ProbeClerk() error {
	const madeUp = "ak_picdock_doctor"
	if _, err := newClerk(cfg.ClerkURL, cfg.ClerkSecret).ask(madeUp); !errors.Is(err, errBadBusinessKey) {
		return err
	}
	// Any wrong address answers 404 as well, but only Clerk minds a missing secret key.
	if _, err := newClerk(cfg.ClerkURL, "none").ask(madeUp); errors.Is(err, errBadBusinessKey) {
		return errors.New("CLERK_API_URL does not lead to Clerk's API, so every key would be refused")
	}
	return nil
}
