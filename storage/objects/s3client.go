package objects

import (
	"context"
	"net"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/middleware"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// silenceLimit is how long a connection may move no byte. The SDK has no limit
// of its own, and one on the whole call would cut off large files.
const silenceLimit = 30 * time.Second

func newS3Bucket(at s3Address, keys aws.CredentialsProvider) *s3Bucket {
	options := s3.Options{
		Region:       at.region,
		UsePathStyle: at.pathStyle,
		APIOptions:   []func(*middleware.Stack) error{plainRequests},
		Credentials:  keys,
		HTTPClient:   newHTTPClient(silenceLimit),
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
	if at.endpoint != "" {
		options.BaseEndpoint = &at.endpoint
	}
	client := s3.New(options)
	if at.publicEndpoint != "" {
		options.BaseEndpoint = &at.publicEndpoint
	}
	return &s3Bucket{client: client, presigner: s3.NewPresignClient(s3.New(options)), name: at.name}
}

// plainRequests leaves out two things that the SDK signs and no server needs.
// Google's storage rewrites the header Accept-Encoding, and refuses the parameter x-id.
func plainRequests(stack *middleware.Stack) error {
	_, _ = stack.Finalize.Remove("DisableAcceptEncodingGzip") // not every call has it
	dropID := func(ctx context.Context, in middleware.BuildInput, next middleware.BuildHandler) (middleware.BuildOutput, middleware.Metadata, error) {
		address := in.Request.(*smithyhttp.Request).URL
		if query := address.Query(); query.Has("x-id") {
			query.Del("x-id")
			address.RawQuery = query.Encode()
		}
		return next.HandleBuild(ctx, in)
	}
	return stack.Build.Add(middleware.BuildMiddlewareFunc("DropOperationID", dropID), middleware.Before)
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
