package objects

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/cloudflare/cloudflare-go"
)

// verifyPause is how long a failure to verify the token is remembered. Cloudflare
// blocks all of a user's API calls after 1,200 in five minutes.
const verifyPause = 30 * time.Second

// Both become part of a host name that is sent signed requests.
var (
	accountID    = regexp.MustCompile(`^[0-9a-f]{32}$`)
	jurisdiction = regexp.MustCompile(`^[a-z]+(-[a-z]+)*$`)
)

// R2 is a Cloudflare R2 bucket as Cloudflare's own API sees it. Its objects are
// reached through Open.
type R2 struct {
	api      *cloudflare.API
	account  string
	name     string
	endpoint string
}

// NewR2 reads an r2:// URL and the CLOUDFLARE_* variables. It makes no network call.
func NewR2(bucketURL string, getenv func(string) string) (*R2, error) {
	if !strings.HasPrefix(bucketURL, "r2://") {
		return nil, errors.New("the bucket should be r2://name")
	}
	name, options, err := parseRemote(bucketURL, "jurisdiction", "endpoint")
	if err != nil {
		return nil, err
	}
	r := &R2{account: strings.TrimSpace(getenv("CLOUDFLARE_ACCOUNT_ID")), name: name, endpoint: options.Get("endpoint")}
	token, baseURL := strings.TrimSpace(getenv("CLOUDFLARE_API_TOKEN")), getenv("CLOUDFLARE_BASE_URL")

	problems := []error{checkEndpoint("the bucket's endpoint", r.endpoint), checkEndpoint("CLOUDFLARE_BASE_URL", baseURL)}
	if !accountID.MatchString(r.account) {
		problems = append(problems, errors.New("an r2:// bucket needs CLOUDFLARE_ACCOUNT_ID, the 32 hexadecimal digits on the dashboard's R2 page"))
	}
	if token == "" {
		problems = append(problems, errors.New("an r2:// bucket needs CLOUDFLARE_API_TOKEN, the value of an R2 API token"))
	}
	host, header := r.account, http.Header{}
	if place := options.Get("jurisdiction"); place != "" && place != "default" {
		if !jurisdiction.MatchString(place) {
			problems = append(problems, errors.New("the bucket's jurisdiction should be a name such as eu"))
		}
		host += "." + place
		header.Set("Cf-R2-Jurisdiction", place)
	}
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}

	if r.endpoint == "" {
		r.endpoint = "https://" + host + ".r2.cloudflarestorage.com"
	}
	settings := []cloudflare.Option{
		cloudflare.HTTPClient(newHTTPClient(silenceLimit)),
		cloudflare.Headers(header),
		cloudflare.UsingRateLimit(50), // the default spaces even a handful of calls 250 ms apart
	}
	if baseURL != "" {
		settings = append(settings, cloudflare.BaseURL(strings.TrimSuffix(baseURL, "/")))
	}
	r.api, err = cloudflare.NewWithAPIToken(token, settings...)
	return r, err
}

// bucket derives its S3 keys from the token, as Cloudflare documents: the
// token's id, and the SHA-256 of its value.
func (r *R2) bucket() Bucket {
	var failure error
	var retryAt time.Time
	// The cache calls this once at a time, and never again once it has succeeded.
	derive := func(ctx context.Context) (aws.Credentials, error) {
		if time.Now().Before(retryAt) {
			return aws.Credentials{}, failure
		}
		id, err := r.verifyToken(ctx)
		if err != nil {
			failure, retryAt = err, time.Now().Add(verifyPause)
		}
		secret := sha256.Sum256([]byte(r.api.APIToken))
		return aws.Credentials{AccessKeyID: id, SecretAccessKey: hex.EncodeToString(secret[:])}, err
	}
	at := s3Address{name: r.name, region: "auto", endpoint: r.endpoint, pathStyle: true}
	return at.open(aws.NewCredentialsCache(aws.CredentialsProviderFunc(derive)))
}

// verifyToken gives the token's id. A token belongs to the account or to a
// user, and each kind is known to only one endpoint.
func (r *R2) verifyToken(ctx context.Context) (string, error) {
	var token cloudflare.APITokenVerifyBody
	answer, err := r.api.Raw(ctx, http.MethodGet, "/accounts/"+r.account+"/tokens/verify", nil, nil)
	if err == nil {
		err = json.Unmarshal(answer.Result, &token)
	} else if cloudflareStatus(err) != 0 {
		token, err = r.api.VerifyAPIToken(ctx)
	}
	switch {
	case cloudflareStatus(err) != 0:
		return "", fmt.Errorf("CLOUDFLARE_API_TOKEN was refused; it should be the token's value, not its access key, and be for this account: %w", err)
	case err != nil:
		return "", fmt.Errorf("verify CLOUDFLARE_API_TOKEN: %w", err)
	case token.Status != "active":
		return "", fmt.Errorf("CLOUDFLARE_API_TOKEN is %s; make a new one", token.Status)
	}
	return token.ID, nil
}

// cloudflareStatus is the 4xx status of a refusal, and otherwise 0.
func cloudflareStatus(err error) int {
	if refusal, ok := errors.AsType[*cloudflare.Error](err); ok && refusal.ClientError() {
		return refusal.StatusCode
	}
	return 0
}
