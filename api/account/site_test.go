package account_test

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
)

const (
	check    = "/api/picture/upload/r2/check"
	finalize = "/api/picture/upload/r2/finalize"
)

// site is an installation with a worker and an admin's session.
type site struct {
	*apitest.App
	t     *testing.T
	admin string
}

// person has a password and a session.
type person struct {
	accounts.User
	session string
}

type withID struct{ ID string }

func newSite(t *testing.T, opts apitest.Options) site {
	t.Parallel()
	app := apitest.New(t, opts)
	return site{App: app, t: t, admin: app.Session(app.User(accounts.RoleAdmin))}
}

func (s site) person(role accounts.Role, email, name string) person {
	account, err := auth.Registration{Name: name, Email: email, Password: password}.NewUser(s.t.Context(), role)
	require.NoError(s.t, err)
	user, err := s.Store.CreateUser(s.t.Context(), account)
	require.NoError(s.t, err)
	return person{user, s.Session(user)}
}

func (s site) space(token, name string) string {
	return apitest.Data[withID](s.Call(token, "POST", "/api/space", object{"name": name})).ID
}

type madeKey struct {
	Plaintext string
	Key       withID
}

func (s site) newKey(session string, fields object) madeKey {
	fields["name"] = "test"
	return apitest.Data[madeKey](s.Call(session, "POST", keysPath, fields))
}

// addFace makes a face with one photo, and returns the photo's id.
func (s site) addFace(token, alias, fileName string, file []byte) string {
	s.Call(token, "POST", "/v1/faces", object{"alias": alias, "profile": object{"hair_color": alias + " hair"}}).Want(http.StatusOK)
	return apitest.Decode[withID](s.addPhoto(token, alias, fileName, file).Want(http.StatusOK)).ID
}

func (s site) addPhoto(token, alias, fileName string, file []byte) apitest.Response {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, _ := form.CreateFormFile("file", fileName) // writing to a buffer cannot fail
	_, _ = part.Write(file)
	_ = form.Close()
	request := s.NewRequest(token, "POST", "/v1/faces/"+alias+"/photos", body.Bytes())
	request.Header.Set("Content-Type", form.FormDataContentType())
	return s.Do(request)
}

func (s site) approve(token string, request apitest.ConsentRequest, face string) {
	s.Call(token, "POST", strings.Replace(request.ApprovalURL, "/approve/", "/api/v1/approvals/", 1)+"/approve", object{"face": face}).Want(http.StatusOK)
}

func (s site) history(business apitest.Business, request apitest.ConsentRequest) (changes []string) {
	answer := s.Call(business.Key, "GET", "/api/v1/external/requests/"+request.ID+"/history", nil)
	for _, change := range apitest.Data[struct{ Changes []struct{ Status, By string } }](answer).Changes {
		changes = append(changes, change.Status+" by "+change.By)
	}
	return changes
}

// fromPage sends a request as a page on another site would.
func (s site) fromPage(origin, token, method, path string, body any) apitest.Response {
	request := s.NewRequest(token, method, path, body)
	request.Header.Set("Origin", origin)
	return s.Do(request)
}

func hashOf(file []byte) string { return apitest.Claim(file, nil)["sha256"].(string) }

// refused checks a refusal's status, and that it names the cause.
func refused(t *testing.T, answer apitest.Response, status int, cause string) {
	t.Helper()
	assert.Equal(t, status, answer.Status, "%.300s", answer.Body)
	assert.Contains(t, string(answer.Body), cause)
}
