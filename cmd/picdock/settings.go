package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"unicode"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

const shortestSecret = 16

const settingsHelp = "Needs DATABASE_URL, PICDOCK_BUCKET and PICDOCK_SECRET. docs/settings.md has every setting, and `picdock doctor` checks them."

// settings is the environment, read and checked once. The front's and the
// worker's lack their services until those are open.
type settings struct {
	database    db.Config
	bucketURL   string
	addr        string
	metricsAddr string
	logLevel    slog.Level
	tracing     bool
	front       api.Config
	worker      jobs.Config

	names   []string          // of every setting
	digests map[string]string // of those that processes should agree on
}

// readDatabase is all that migrate and admin need.
func readDatabase(env *environment) db.Config {
	return db.Config{
		URL:    read(env, "DATABASE_URL", required, parseText),
		Pooled: read(env, "PICDOCK_POOLED", "false", parseBool),
		// That of a worker. openServices fits it to other processes.
		PoolSize: max(0, read(env, "PICDOCK_DB_CONNECTIONS", "", parseConnections)-workerListeners),
	}
}

func parseConnections(text string) (int, error) {
	const least, most = 5, 1000
	count, err := strconv.Atoi(text)
	if err != nil || count < least || count > most {
		return 0, fmt.Errorf("should be a number from %d to %d", least, most)
	}
	return count, nil
}

func readSettings(env *environment) settings {
	s := settings{
		database:    readDatabase(env),
		bucketURL:   read(env, "PICDOCK_BUCKET", required, parseText),
		metricsAddr: read(env, "PICDOCK_METRICS_ADDR", "", parseAddr),
		logLevel:    read(env, "PICDOCK_LOG_LEVEL", "info", parseLogLevel),
	}
	s.tracing = cmp.Or(read(env, "OTEL_EXPORTER_OTLP_ENDPOINT", "", parseBaseURL), read(env, "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "", parseText)) != ""
	port := read(env, "PORT", "8123", parsePort)
	s.addr = cmp.Or(read(env, "PICDOCK_ADDR", "", parseAddr), ":"+port)
	maxBytes := read(env, "PICDOCK_MAX_BYTES", "104857600", parseBytes)
	price := read(env, "PICDOCK_PRICE_USD", "0.001", accounts.ParseMoney)

	s.front = api.Config{
		URL:      read(env, "PICDOCK_URL", "", parseBaseURL),
		Secret:   read(env, "PICDOCK_SECRET", required, parseSecret),
		MaxBytes: maxBytes,
		Price:    price,
		Auth:     readAuth(env),

		UserQuota:   read(env, "PICDOCK_USER_QUOTA", "", parseBytes),
		CORSOrigins: read(env, "PICDOCK_CORS_ORIGINS", "", api.ParseOrigins),

		MediaMaxAge:  read(env, "PICDOCK_MEDIA_MAX_AGE", "5m", parseDuration),
		HideLocation: read(env, "PICDOCK_HIDE_LOCATION", "false", parseBool),
	}

	s.worker = jobs.Config{
		Secret: s.front.Secret,
		Fetch: fetch.Options{
			AllowNets:    read(env, "PICDOCK_ALLOW_NETS", "", parseNets),
			UserAgent:    userAgent(read(env, "PICDOCK_CONTACT", "https://github.com/picdock/picdock", parseContact)),
			StallTimeout: read(env, "PICDOCK_FETCH_TIMEOUT", "15s", parseDuration),
			MaxBytes:     maxBytes,
			Proxy:        read(env, "PICDOCK_FETCH_PROXY", "", fetch.ParseProxy),
		},
		Downloads:  read(env, "PICDOCK_DOWNLOADS", strconv.Itoa(jobs.DefaultDownloads), parseDownloads),
		HostRates:  read(env, "PICDOCK_HOST_RATE", "", fetch.ParseHostRates),
		HostLimits: read(env, "PICDOCK_HOST_CONCURRENCY", "", fetch.ParseHostLimits),
		Limits: imaging.Limits{
			MaxPixels:    read(env, "PICDOCK_MAX_PIXELS", "256000000", parseCount),
			DecodeMemory: read(env, "PICDOCK_DECODE_MEMORY", defaultDecodeMemory(containerMemory()), parseBytes),
		},
		Price:          price,
		Retention:      read(env, "PICDOCK_RETENTION", "720h", parseDuration),
		ExpirySchedule: read(env, "PICDOCK_EXPIRY_CRON", "* * * * *", jobs.ParseSchedule),
		VariantBytes:   read(env, "PICDOCK_VARIANT_BYTES", "10GiB", parseBytes),
		CDN:            readCDN(env, s.front),
	}
	s.names, s.digests = env.names, env.digests
	return s
}

func readAuth(env *environment) auth.Config {
	cfg := auth.Config{
		OpenSignup:     read(env, "PICDOCK_SIGNUP", "closed", parseSignup),
		TrustedProxies: read(env, "PICDOCK_TRUSTED_PROXIES", "", parseNets),
		SupabaseSecret: read(env, "SUPABASE_JWT_SECRET", "", parseText),
		SupabaseIssuer: read(env, "SUPABASE_ISSUER", "", parseText),
		ClerkURL:       read(env, "CLERK_API_URL", "https://api.clerk.com", parseBaseURL),
		ClerkSecret:    read(env, "CLERK_SECRET_KEY", "", parseText),
	}
	// The secret alone does not say which issuer to expect.
	fallback := ""
	if cfg.SupabaseSecret != "" || cfg.SupabaseIssuer != "" {
		fallback = required
	}
	cfg.SupabaseURL = strings.TrimSuffix(read(env, "SUPABASE_URL", fallback, parseBaseURL), "/auth/v1")
	return cfg
}

// readCDN needs the front's settings, since the links that a worker purges are the front's.
func readCDN(env *environment, front api.Config) jobs.CDN {
	zone := read(env, "CLOUDFLARE_ZONE_ID", "", parseText)
	if zone == "" {
		return jobs.CDN{}
	}
	if front.URL == "" {
		env.problems = append(env.problems, errors.New("CLOUDFLARE_ZONE_ID needs PICDOCK_URL, the address in that zone that links begin with"))
	}
	return jobs.CDN{
		ZoneID:  zone,
		Token:   read(env, "CLOUDFLARE_API_TOKEN", required, parseText),
		BaseURL: read(env, "CLOUDFLARE_BASE_URL", "", parseBaseURL),
		Links:   front.PictureLinks,
	}
}

func parseSignup(text string) (open bool, err error) {
	if text != "open" && text != "closed" {
		return false, errors.New("should be open or closed")
	}
	return text == "open", nil
}

func userAgent(contact string) string { return fmt.Sprintf("picdock/%s (%s)", version(), contact) }

func parseContact(text string) (string, error) {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return "", errors.New("should be a URL or an e-mail address, on one line")
	}
	return text, nil
}

func parseSecret(text string) (string, error) {
	if len(text) < shortestSecret {
		return "", fmt.Errorf("should have at least %d characters; `openssl rand -hex 32` makes a good one", shortestSecret)
	}
	return text, nil
}

func parseDownloads(text string) (int, error) {
	const most = 10_000 // River's limit for a queue
	count, err := strconv.Atoi(text)
	if err != nil || count < 1 || count > most {
		return 0, fmt.Errorf("should be a number from 1 to %d", most)
	}
	return count, nil
}

func parsePort(text string) (string, error) {
	if _, err := strconv.ParseUint(text, 10, 16); err != nil {
		return "", errors.New("should be a port number, such as 8123")
	}
	return text, nil
}

func parseAddr(text string) (string, error) {
	_, port, _ := net.SplitHostPort(text)
	if _, err := parsePort(port); err != nil {
		return "", errors.New("should be HOST:PORT or :PORT, such as 127.0.0.1:8123")
	}
	return text, nil
}

func parseLogLevel(text string) (slog.Level, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(text)) != nil {
		return 0, errors.New("should be debug, info, warn or error")
	}
	return level, nil
}
