package api_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/storagetest"
)

// checkSecurity requires that an operation refuses the credentials that it does not list.
func (c *checker) checkSecurity(input *openapi3filter.RequestValidationInput) {
	c.t.Helper()
	operation, request := input.Route.Operation, input.Request
	if len(*operation.Security) == 0 {
		return
	}
	otherKey := c.key(auth.V1Check)
	if otherKey == c.credential(operation, "apiKey") {
		otherKey = c.key(auth.V1Billing)
	}
	unlisted := map[string]string{"no credential": "", "a key without the scope": otherKey}
	for scheme, token := range map[string]string{"session": c.session, "apiKey": c.key(auth.Everything), "businessKey": c.business.Key} {
		if c.credential(operation, scheme) == "" {
			unlisted[scheme] = token
		}
	}
	for name, token := range unlisted {
		answer := c.app.Call(token, request.Method, request.URL.String(), nil)
		assert.Contains(c.t, []int{http.StatusUnauthorized, http.StatusForbidden}, answer.Status, "%s with %s", request.Pattern, name)
	}
}

// checkFields spoils a good JSON body one field at a time, in each way that
// its schema forbids, and requires a refusal that names the field.
func (c *checker) checkFields(input *openapi3filter.RequestValidationInput) {
	c.t.Helper()
	operation, request := input.Route.Operation, input.Request
	if operation.RequestBody == nil || operation.RequestBody.Value.Content["application/json"] == nil {
		return
	}
	body, err := request.GetBody()
	require.NoError(c.t, err)
	var good apitest.Object
	require.NoError(c.t, json.NewDecoder(body).Decode(&good))
	token := cmp.Or(auth.BearerToken(request), c.credential(operation, "session", "businessKey"))

	refuses := func(field string, spoiled apitest.Object) {
		answer := c.app.Call(token, request.Method, request.URL.String(), spoiled)
		story := fmt.Sprintf("%s with %s as %.40v: %.200s", request.Pattern, field, fmt.Sprint(spoiled[field]), answer.Body)
		assert.Contains(c.t, []int{http.StatusBadRequest, http.StatusUnprocessableEntity}, answer.Status, story)
		assert.True(c.t, strings.Contains(string(answer.Body), field), story)
	}
	for _, schema := range withAllOf(operation.RequestBody.Value.Content["application/json"].Schema.Value) {
		for _, field := range schema.Required {
			spoiled := maps.Clone(good)
			delete(spoiled, field)
			refuses(field, spoiled)
		}
		for field, property := range schema.Properties {
			for _, value := range forbiddenValues(property.Value) {
				spoiled := maps.Clone(good)
				spoiled[field] = value
				refuses(field, spoiled)
			}
		}
	}
}

func withAllOf(schema *openapi3.Schema) []*openapi3.Schema {
	schemas := []*openapi3.Schema{schema}
	for _, part := range schema.AllOf {
		schemas = append(schemas, withAllOf(part.Value)...)
	}
	return schemas
}

// forbiddenValues are one of a wrong type, and one just past each limit.
func forbiddenValues(schema *openapi3.Schema) (values []any) {
	if schema.Type.Includes("boolean") {
		values = append(values, "yes")
	} else if schema.Type != nil {
		values = append(values, true)
	}
	if schema.Enum != nil || schema.Pattern != "" || schema.Format != "" {
		values = append(values, "?")
	}
	if schema.MinLength > 0 {
		values = append(values, strings.Repeat("a", int(schema.MinLength)-1))
	}
	if schema.MaxLength != nil {
		values = append(values, strings.Repeat("a", int(*schema.MaxLength)+1))
	}
	if schema.MinItems > 0 {
		values = append(values, []string{})
	}
	if schema.MaxItems != nil {
		values = append(values, slices.Repeat([]string{"a"}, int(*schema.MaxItems)+1))
	}
	if schema.Min != nil {
		values = append(values, *schema.Min-1)
	}
	if schema.Max != nil {
		values = append(values, *schema.Max+1)
	}
	return values
}

// faultyBucket is a real bucket until it is given a fault.
type faultyBucket struct {
	objects.Bucket
	fault atomic.Pointer[error]
}

func (b *faultyBucket) Open(ctx context.Context, key string) (io.ReadSeekCloser, objects.Info, error) {
	if fault := b.fault.Load(); fault != nil {
		return nil, objects.Info{}, *fault
	}
	return b.Bucket.Open(ctx, key)
}

func (b *faultyBucket) Put(ctx context.Context, key string, body io.ReadSeeker, size int64) error {
	if fault := b.fault.Load(); fault != nil {
		return *fault
	}
	return b.Bucket.Put(ctx, key, body, size)
}

func (b *faultyBucket) Ping(ctx context.Context) error {
	if fault := b.fault.Load(); fault != nil {
		return *fault
	}
	return b.Bucket.Ping(ctx)
}

// failureRow reads the status and any code from a row of a failure's table.
var failureRow = regexp.MustCompile("(?m)^\\| (\\d{3}) \\|(?: `(\\w+)` \\|)?")

func TestOpenAPIListsEachKindOfFailure(t *testing.T) {
	t.Parallel()
	bucket := &faultyBucket{Bucket: storagetest.NewBucket(t)}
	c := newChecker(t, apitest.Options{Bucket: bucket})
	met := map[string]bool{}
	failRequest := func(request *http.Request) {
		t.Helper()
		input := c.match(request)
		answer := c.check(input)
		failure := apitest.Decode[struct {
			Code  json.Number
			Error struct{ Code string }
		}](answer)
		met[fmt.Sprint(input.Route.Operation.Responses.Default().Ref, " ", answer.Status, " ", failure.Code, failure.Error.Code)] = true
		waits := answer.Status == http.StatusTooManyRequests || answer.Status == http.StatusServiceUnavailable
		assert.Equal(t, waits, answer.Header.Get("Retry-After") != "", "%s: %s", request.Pattern, answer.Body)
	}
	fail := func(token, method, target string, body any) {
		t.Helper()
		failRequest(c.app.NewRequest(token, method, target, body))
	}
	failTooLarge := func(token, target string) {
		t.Helper()
		request := c.app.NewRequest(token, "POST", target, strings.Repeat(" ", 1<<20+1))
		request.ContentLength = -1 // or the server may hang up while the body is still being written
		failRequest(request)
	}
	frozen := c.app.KeyWith(c.user, accounts.KeySettings{Name: "frozen", Frozen: true}, auth.Everything).Plaintext
	slow := c.app.KeyWith(c.user, accounts.KeySettings{Name: "slow", RateLimit: 1}, auth.Everything).Plaintext
	c.app.Call(slow, "GET", "/api/space/list", nil).Want(http.StatusOK)
	picture := c.app.Upload(c.session, apitest.File(1), nil)

	fail(c.session, "POST", "/api/space", "{")
	fail("", "GET", "/api/space/list", nil)
	fail(frozen, "POST", "/api/picture/upload/r2/check", apitest.Claim(apitest.File(2), nil))
	fail(c.key(auth.PictureRead), "GET", "/api/space/list", nil)
	fail(c.business.Session, "POST", "/api/picture/batches", nil)
	fail(c.session, "GET", "/api/picture/99", nil)
	failTooLarge(c.session, "/api/space")
	fail(slow, "GET", "/api/space/list", nil)

	c.app.Call(c.session, "POST", "/v1/faces", apitest.Object{"alias": "avery"}).Want(http.StatusOK)
	fail("", "POST", "/auth/login", "[]")
	fail("", "POST", "/auth/refresh", nil)
	fail(frozen, "POST", "/v1/auth/check", nil)
	fail(frozen, "POST", "/v1/auth/api-keys", nil)
	fail(c.session, "GET", "/v1/faces/nobody", nil)
	fail(c.session, "POST", "/v1/faces", apitest.Object{"alias": "avery"})
	failTooLarge(c.session, "/v1/faces")
	fail(slow, "GET", "/v1/faces", nil)

	const requests = "/api/v1/external/requests"
	asked := c.app.Ask(c.business, nil)
	fail(c.session, "GET", requests, nil)
	fail(c.business.Key, "GET", requests+"/"+asked.ID+"/images", nil)
	fail(frozen, "GET", "/api/v1/permissions", nil)
	fail(c.business.Key, "GET", requests+"/"+c.business.ID, nil)
	c.app.Call(c.business.Key, "POST", requests+"/"+asked.ID+"/cancel", nil).Want(http.StatusOK)
	fail("", "POST", approvalPath(asked)+"/deny", nil)
	failTooLarge(c.business.Key, requests)
	fail(c.business.Key, "GET", requests+"?status=lost", nil)
	for range 29 {
		c.app.Call(c.business.Key, "GET", requests+"/"+asked.ID+"/images", nil).Want(http.StatusForbidden)
	}
	fail(c.business.Key, "GET", requests+"/"+asked.ID+"/images", nil)

	photo := apitest.Decode[facePhoto](c.app.Do(c.photoRequest(c.session)).Want(http.StatusOK))
	for _, fault := range []error{errors.New("a bad sector"), &net.OpError{Op: "dial", Err: errors.New("refused")}} {
		bucket.fault.Store(&fault)
		fail("", "GET", picture.URL, nil)
		fail("", "GET", photo.ThumbnailURL, nil)
		failRequest(c.photoRequest(c.session))
	}
	c.check(c.match(c.app.NewRequest("", "GET", "/readyz", nil))).Want(http.StatusServiceUnavailable)

	var listed []string
	for name, response := range c.doc.Components.Responses {
		for _, row := range failureRow.FindAllStringSubmatch(*response.Value.Description, -1) {
			listed = append(listed, "#/components/responses/"+name+" "+row[1]+" "+row[2])
		}
	}
	assert.ElementsMatch(t, listed, slices.Collect(maps.Keys(met)))
}
