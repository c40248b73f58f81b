package api_test

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/accounts"
)

var (
	uuidFormat = openapi3.WithStringFormatValidator("uuid", openapi3.NewRegexpFormatValidator(openapi3.FormatOfStringForUUIDOfRFC4122))
	strictly   = &openapi3filter.Options{
		IncludeResponseStatus:   true,
		SkipSettingDefaults:     true,
		AuthenticationFunc:      openapi3filter.NoopAuthenticationFunc, // checkSecurity asks the server instead
		SchemaValidationOptions: []openapi3.SchemaValidationOption{uuidFormat},
	}
	pathParameter = regexp.MustCompile(`{(\w+)}`)
)

// checker calls a real picdock as one admin, and holds all that passes against openapi.yaml.
type checker struct {
	app       *apitest.App
	t         *testing.T
	doc       *openapi3.T
	described map[string]*routers.Route
	mux       *http.ServeMux // finds a request's operation as the server finds its route

	user     accounts.User
	session  string
	business apitest.Business
	keys     map[string]string // by their one scope

	succeeded map[string]bool // by pattern
}

func newChecker(t *testing.T, opts apitest.Options) *checker {
	c := &checker{
		app: apitest.New(t, opts), t: t, described: describedRoutes(t), mux: http.NewServeMux(),
		keys: map[string]string{}, succeeded: map[string]bool{},
	}
	for pattern, route := range c.described {
		c.doc = route.Spec
		c.mux.HandleFunc(pattern, func(http.ResponseWriter, *http.Request) {})
	}
	c.user = c.app.User(accounts.RoleAdmin)
	c.session = c.app.Session(c.user)
	c.business = c.app.Business("Studio")
	return c
}

// call makes a request that must be as described and succeed. See do.
func (c *checker) call(method, target string, body any) apitest.Response {
	c.t.Helper()
	return c.do(c.app.NewRequest("", method, target, body))
}

// do sends a request that must be as described and succeed. Unless it has a
// credential, it gets the narrowest one that its operation lists. An operation's
// first call also tries the callers and the fields that it should refuse.
func (c *checker) do(request *http.Request) apitest.Response {
	c.t.Helper()
	input := c.match(request)
	require.NoError(c.t, openapi3filter.ValidateRequest(c.t.Context(), input), request.Pattern)
	if !c.succeeded[request.Pattern] {
		c.checkSecurity(input)
		c.checkFields(input)
	}
	if request.Header.Get("Authorization") == "" {
		authorize(request, c.credential(input.Route.Operation, "apiKey", "businessKey", "session"))
	}
	answer := c.check(input)
	require.Less(c.t, answer.Status, http.StatusBadRequest, "%s: %s", request.Pattern, answer.Body)
	require.NotNil(c.t, input.Route.Operation.Responses.Status(answer.Status), "%s answered %d", request.Pattern, answer.Status)
	c.succeeded[request.Pattern] = true
	return answer
}

func (c *checker) match(request *http.Request) *openapi3filter.RequestValidationInput {
	c.t.Helper()
	_, pattern := c.mux.Handler(request)
	require.NotEmpty(c.t, pattern, "%s %s is not in openapi.yaml", request.Method, request.URL.Path)
	c.mux.ServeHTTP(nil, request) // sets its pattern and path values
	input := &openapi3filter.RequestValidationInput{
		Request: request, Route: c.described[pattern], PathParams: map[string]string{}, Options: strictly,
	}
	for _, parameter := range pathParameter.FindAllStringSubmatch(pattern, -1) {
		input.PathParams[parameter[1]] = request.PathValue(parameter[1])
	}
	return input
}

// check sends a request, whose answer must be as described.
func (c *checker) check(input *openapi3filter.RequestValidationInput) apitest.Response {
	c.t.Helper()
	answer := c.app.Do(input.Request)
	isStream := strings.HasPrefix(answer.Header.Get("Content-Type"), "text/event-stream")
	options := *strictly
	options.ExcludeResponseBody = isStream // kin-openapi cannot read one
	assert.NoError(c.t, openapi3filter.ValidateResponse(c.t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: input, Options: &options,
		Status: answer.Status, Header: answer.Header, Body: io.NopCloser(bytes.NewReader(answer.Body)),
	}), "%s answered %d %.2000s", input.Request.Pattern, answer.Status, answer.Body)
	if isStream {
		c.checkEvents(input.Route.Operation.Responses.Status(answer.Status).Value, string(answer.Body))
	}
	return answer
}

// checkEvents holds each event against the schema that x-events gives for its name.
func (c *checker) checkEvents(response *openapi3.Response, stream string) {
	c.t.Helper()
	schemas, _ := response.Content.Get("text/event-stream").Schema.Value.Extensions["x-events"].(map[string]any)
	events := 0
	for event := range strings.SplitSeq(stream, "\n\n") {
		fields := map[string]string{"event": "message"}
		for line := range strings.Lines(event) {
			name, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
			fields[name] = value
		}
		if fields["data"] == "" {
			continue
		}
		events++
		ref, _ := schemas[fields["event"]].(string)
		schema := c.doc.Components.Schemas[strings.TrimPrefix(ref, "#/components/schemas/")]
		require.NotNil(c.t, schema, "x-events has no schema for %q", fields["event"])
		var data any
		require.NoError(c.t, json.Unmarshal([]byte(fields["data"]), &data))
		assert.NoError(c.t, schema.Value.VisitJSON(data, openapi3.EnableJSONSchema2020()), event)
	}
	assert.NotZero(c.t, events)
}

// checkWebhook holds a delivery against one of the document's webhooks.
func (c *checker) checkWebhook(name string, post apitest.Webhook) {
	c.t.Helper()
	request, item := c.app.NewRequest("", "POST", "/", post.Body), c.doc.Webhooks[name]
	request.Header = post.Header
	assert.NoError(c.t, openapi3filter.ValidateRequest(c.t.Context(), &openapi3filter.RequestValidationInput{
		Request: request, Options: strictly,
		Route: &routers.Route{Spec: c.doc, PathItem: item, Method: request.Method, Operation: item.Post},
	}), "%s", post.Body)
}

// credential is of the first of these schemes that an operation takes, or empty.
func (c *checker) credential(operation *openapi3.Operation, schemes ...string) string {
	for _, scheme := range schemes {
		for _, requirement := range *operation.Security {
			switch scopes, taken := requirement[scheme]; {
			case taken && scheme == "apiKey":
				return c.key(scopes[0])
			case taken && scheme == "businessKey":
				return c.business.Key
			case taken:
				return c.session
			}
		}
	}
	return ""
}

func (c *checker) key(scope string) string {
	if c.keys[scope] == "" {
		c.keys[scope] = c.app.Key(c.user, scope)
	}
	return c.keys[scope]
}

func authorize(request *http.Request, token string) {
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
}
