package main

import (
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
)

func TestAdminManagesAnAccountAndItsKeys(t *testing.T) {
	t.Parallel()
	r := rig.New(t, "")
	const email, purge = "ops@example.com", "/api/admin/trash/purge"
	login := func(password string) apitest.Response {
		return r.Call("", "POST", "/auth/login", apitest.Object{"email": email, "password": password})
	}
	asAdmin := func(token string) apitest.Response { return r.Call(token, "POST", purge, `{"olderThanDays":1}`) }

	password := regexp.MustCompile(`Password: (\S+)`).FindStringSubmatch(r.Run("admin", "create", email))[1]
	session := apitest.Data[struct{ Token string }](login(password)).Token
	key := strings.TrimSpace(r.Run("admin", "key", "create", email, "--scopes", "admin:*,v1:billing", "--budget", "2.5", "--name", "a\tb"))
	asAdmin(key).Want(http.StatusOK)
	require.Regexp(t, `\n2 +`+key[:13]+` +a\\tb +admin:\*,v1:billing +\$0 of \$2.5 +never +2`, r.Run("admin", "key", "list", email))

	r.Run("admin", "role", email, "user")
	asAdmin(key).Want(http.StatusForbidden)

	change := exec.Command(rig.Binary(t), "admin", "password", email, "--password-stdin")
	change.Env, change.Stdin = r.Env, strings.NewReader("\uFEFFsaved on Windows\r\n")
	output, err := change.CombinedOutput()
	require.NoError(t, err, "%s", output)
	asAdmin(session).Want(http.StatusUnauthorized)
	login(password).Want(http.StatusUnauthorized)
	login("saved on Windows").Want(http.StatusOK)

	r.Run("admin", "ban", email)
	require.Regexp(t, email+` +user +password +true`, r.Run("admin", "users"))
	r.Run("admin", "unban", email)
	r.Call(key, "GET", "/v1/billing/balance", nil).Want(http.StatusOK)
	r.Run("admin", "key", "revoke", email, "2")
	r.Call(key, "GET", "/v1/billing/balance", nil).Want(http.StatusUnauthorized)

	for cause, args := range map[string][]string{
		"already registered":   {"admin", "create", "OPS@example.com"},
		"picdock admin users":  {"admin", "role", "nobody@example.com", "admin"},
		"takes the role admin": {"admin", "key", "create", email, "--scopes", "admin:*"},
		"not found":            {"admin", "key", "revoke", email, "1"},
	} {
		process := r.Start(args...)
		require.Equal(t, exitFailure, process.Wait(), cause)
		require.Contains(t, process.Output(), cause)
	}
}
