package objects

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	errBadURL = errors.New("the bucket should be file:///dir, s3://name?endpoint=URL&region=R or r2://name")

	bucketName = regexp.MustCompile(`^[A-Za-z0-9][\w.-]{1,253}[A-Za-z0-9]$`)
)

// Open returns the bucket that bucketURL names, with credentials from getenv. An
// s3:// bucket that finds none there uses the AWS SDK's chain. Open makes no network call.
func Open(ctx context.Context, bucketURL string, getenv func(string) string) (Bucket, error) {
	scheme, rest, _ := strings.Cut(bucketURL, "://")
	switch scheme {
	case "file":
		// A relative path would give each process a bucket of its own.
		if !filepath.IsAbs(rest) {
			return nil, errors.New("the bucket's folder should be an absolute path, as in file:///var/lib/picdock")
		}
		if unescaped, err := url.PathUnescape(rest); err == nil {
			rest = unescaped
		}
		return openDisk(rest)
	case "s3":
		return openS3(ctx, bucketURL, getenv)
	case "r2":
		r2, err := NewR2(bucketURL, getenv)
		if err != nil {
			return nil, err
		}
		return r2.bucket(), nil
	}
	return nil, errBadURL
}

// parseRemote splits an s3:// or r2:// URL. Its errors never quote the URL,
// where people put keys by mistake.
func parseRemote(bucketURL string, known ...string) (name string, options url.Values, err error) {
	u, err := url.Parse(bucketURL)
	switch {
	case err != nil:
		return "", nil, errBadURL
	case u.User != nil:
		return "", nil, errors.New("the bucket's keys belong in the environment, not in its URL")
	case !bucketName.MatchString(u.Host):
		return "", nil, fmt.Errorf("the bucket's name should follow %s://, in 3 or more letters, digits, dots and hyphens", u.Scheme)
	case strings.Trim(u.Path, "/") != "":
		return "", nil, errors.New("the bucket's URL should have no path: picdock takes a whole bucket")
	}
	if options, err = url.ParseQuery(u.RawQuery); err != nil {
		return "", nil, errBadURL
	}
	for option := range options {
		if !slices.Contains(known, option) {
			return "", nil, fmt.Errorf("%s:// takes %s, not %q", u.Scheme, strings.Join(known, ", "), option)
		}
	}
	return u.Host, options, nil
}

// checkEndpoint admits an empty endpoint, which stands for the default.
func checkEndpoint(setting, endpoint string) error {
	u, err := url.Parse(endpoint)
	if endpoint != "" && (err != nil || u.Host == "" || u.User != nil || u.Scheme != "http" && u.Scheme != "https") {
		return fmt.Errorf("%s should be a URL such as https://host:port", setting)
	}
	return nil
}
