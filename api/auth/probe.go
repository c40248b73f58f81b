package auth

import "errors"

// ProbeSupabase returns nil if the Supabase project's tokens can be verified. A
// legacy or self-hosted project may publish no keys, and then needs its secret.
func (cfg Config) ProbeSupabase() error {
	project := newSupabase(cfg)
	err := project.fetch()
	switch {
	case cfg.SupabaseSecret != "":
		return nil
	case err == nil && project.keys.Load().empty:
		return errors.New("the project publishes no signing keys, so it needs SUPABASE_JWT_SECRET")
	}
	return err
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
