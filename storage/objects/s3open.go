package objects

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
)

// renewKeysEarly is how long before their end temporary keys are replaced. AWS
// has new ones ready by then.
const renewKeysEarly = 5 * time.Minute

// s3Address is where a bucket is.
type s3Address struct {
	name, region   string
	endpoint       string // empty for Amazon's
	publicEndpoint string // where uploaders reach it, if that is elsewhere
	pathStyle      bool
}

func openS3(ctx context.Context, bucketURL string, getenv func(string) string) (Bucket, error) {
	name, options, err := parseRemote(bucketURL, "endpoint", "region", "style", "publicEndpoint")
	if err != nil {
		return nil, err
	}
	at := s3Address{
		name:           name,
		endpoint:       cmp.Or(options.Get("endpoint"), getenv("AWS_ENDPOINT_URL_S3"), getenv("AWS_ENDPOINT_URL")),
		publicEndpoint: options.Get("publicEndpoint"),
	}
	if err := errors.Join(checkEndpoint("the bucket's endpoint", at.endpoint), checkEndpoint("the bucket's publicEndpoint", at.publicEndpoint)); err != nil {
		return nil, err
	}
	switch style := options.Get("style"); style {
	case "", "path", "virtual":
		at.pathStyle = style == "path" || style == "" && at.endpoint != ""
	default:
		return nil, errors.New("the bucket's style should be path or virtual")
	}
	keys, profileRegion, err := findKeys(ctx, getenv)
	if err != nil {
		return nil, err
	}
	at.region = cmp.Or(options.Get("region"), getenv("AWS_REGION"), getenv("AWS_DEFAULT_REGION"), profileRegion, "us-east-1")
	return at.open(keys), nil
}

// findKeys takes the keys that are given. Only with none does it turn to the
// SDK's chain, which may ask a metadata service on first use.
func findKeys(ctx context.Context, getenv func(string) string) (keys aws.CredentialsProvider, region string, err error) {
	given := aws.Credentials{
		AccessKeyID:     getenv("AWS_ACCESS_KEY_ID"),
		SecretAccessKey: getenv("AWS_SECRET_ACCESS_KEY"),
		SessionToken:    getenv("AWS_SESSION_TOKEN"),
	}
	if given.HasKeys() {
		return aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) { return given, nil }), "", nil
	}
	if given.AccessKeyID != "" || given.SecretAccessKey != "" {
		return nil, "", errors.New("an s3:// bucket needs both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
	}
	chain, err := config.LoadDefaultConfig(ctx,
		config.WithDefaultRegion("us-east-1"), // assuming a role needs one
		config.WithCredentialsCacheOptions(func(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = renewKeysEarly }))
	if err != nil {
		return nil, "", fmt.Errorf("read AWS's configuration: %w", err)
	}
	return aws.CredentialsProviderFunc(func(ctx context.Context) (aws.Credentials, error) {
		found, err := chain.Credentials.Retrieve(ctx)
		if err != nil {
			return found, fmt.Errorf("AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY are not set, and no profile or role gave keys: %w", err)
		}
		return found, nil
	}), chain.Region, nil
}

// open mends an endpoint that ends in the bucket's name, as dashboards show it.
// Objects written through one are in a folder of that name, so they stay there.
func (at s3Address) open(keys aws.CredentialsProvider) Bucket {
	at.publicEndpoint, _ = at.withoutName(at.publicEndpoint)
	var doubled bool
	if at.endpoint, doubled = at.withoutName(at.endpoint); doubled {
		return folder{bucket: newS3Bucket(at, keys), prefix: at.name + "/"}
	}
	return newS3Bucket(at, keys)
}

func (at s3Address) withoutName(endpoint string) (shorter string, hadName bool) {
	shorter, hadName = strings.CutSuffix(strings.TrimRight(endpoint, "/"), "/"+at.name)
	if !hadName || strings.HasSuffix(shorter, ":/") { // the name is the host's, as in http://photos
		return endpoint, false
	}
	return shorter, true
}
