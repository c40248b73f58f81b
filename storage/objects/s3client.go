package objects

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/s3"
)

// silenceLimit is how long a connection may move no byte. The SDK has no limit
// of its own, and one on the whole call would cut off large files.
const silenceLimit = 30 * time.Second

// openS3 reads the AWS_* variables itself. The SDK's loader would go on to ask
// the instance metadata service when they are missing.
func openS3(bucketURL string, getenv func(string) string) (Bucket, error) {
	name, options, err := parseRemote(bucketURL, "endpoint", "region")
	if err != nil {
		return nil, err
	}
	endpoint := cmp.Or(options.Get("endpoint"), getenv("AWS_ENDPOINT_URL_S3"), getenv("AWS_ENDPOINT_URL"))
	if err := checkEndpoint("the bucket's endpoint", endpoint); err != nil {
		return nil, err
	}
	keys := aws.Credentials{
		AccessKeyID:     getenv("AWS_ACCESS_KEY_ID"),
		SecretAccessKey: getenv("AWS_SECRET_ACCESS_KEY"),
		SessionToken:    getenv("AWS_SESSION_TOKEN"),
	}
	if !keys.HasKeys() {
		return nil, errors.New("an s3:// bucket needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	region := cmp.Or(options.Get("region"), getenv("AWS_REGION"), getenv("AWS_DEFAULT_REGION"), "us-east-1")
	return newS3Bucket(name, endpoint, region, func(context.Context) (aws.Credentials, error) { return keys, nil }), nil
}

// newS3Bucket calls keys on first use, and again only until it succeeds. An
// empty endpoint is Amazon's.
func newS3Bucket(name, endpoint, region string, keys aws.CredentialsProviderFunc) *s3Bucket {
	options := s3.Options{
		Region:      region,
		Credentials: aws.NewCredentialsCache(keys),
		HTTPClient:  newHTTPClient(silenceLimit),
		Retryer: retry.NewStandard(func(o *retry.StandardOptions) {
			o.MaxAttempts = 4
			// After an outage a spent retry quota would hide the real error.
			o.RateLimiter = ratelimit.None
		}),
		// Not every S3 server takes the checksums that the SDK adds by default.
		RequestChecksumCalculation:   aws.RequestChecksumCalculationWhenRequired,
		ResponseChecksumValidation:   aws.ResponseChecksumValidationWhenRequired,
		ContinueHeaderThresholdBytes: -1, // saves a round trip on every large Put
	}
	if endpoint != "" {
		options.BaseEndpoint = &endpoint
		options.UsePathStyle = true
	}
	return &s3Bucket{client: s3.New(options), name: name}
}

func newHTTPClient(silence time.Duration) *http.Client {
	dialer := net.Dialer{Timeout: 10 * time.Second}
	return &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment,
			DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
				conn, err := dialer.DialContext(ctx, network, address)
				if err != nil {
					return nil, err
				}
				return watchedConn{conn, silence}, nil
			},
			DisableCompression:  true,
			MaxIdleConnsPerHost: 128,
			IdleConnTimeout:     silence / 2,
		},
	}
}

// watchedConn fails once no byte has moved, either way, for the given time.
type watchedConn struct {
	net.Conn
	silence time.Duration
}

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.silence))
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.silence))
	return c.Conn.Write(p)
}
