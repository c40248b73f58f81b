package auth

import "errors"

// ProbeSupabase returns nil if the Supabase project publishes its key set.
func (cfg Config) ProbeSupabase() error {
	return newSupabase(cfg.SupabaseURL, cfg.SupabaseSecret).fetch()
}

// ProbeClerk returns nil if Clerk takes the secret key, and so can say that a made-up API key is none.
func (cfg Config) ProbeClerk() error {
	_, err := newClerk(cfg.ClerkURL, cfg.ClerkSecret).ask("ak_picdock_doctor")
	if errors.Is(err, errBadBusinessKey) {
		return nil
	}
	return err
}
