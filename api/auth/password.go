package auth

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"runtime"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/picdock/picdock/api/internal/web"
)

const (
	shortestPassword = 8
	longestPassword  = 1024

	// OWASP's minimum for argon2id. A hash records its own, so these may rise.
	argonMemoryKiB = 19 * 1024
	argonPasses    = 2
	argonLanes     = 1

	hashFormat   = "$argon2id$v=19$m=%d,t=%d,p=%d$%s"
	hashPatience = 25 * time.Second // under the 30 s after which platforms cut a request
)

// hashSlots bounds the memory that a flood of logins can take, and leaves
// processors for other requests.
var hashSlots = make(chan struct{}, min(max(runtime.GOMAXPROCS(0)/2, 2), 4))

// takeHashSlot waits its turn to hash. Call release when done.
func takeHashSlot(ctx context.Context) (release func(), err error) {
	select {
	case hashSlots <- struct{}{}:
		return func() { <-hashSlots }, nil
	case <-time.After(hashPatience):
		return nil, web.Unavailable.Errorf("too many people are signing in at once; try again")
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// HashPassword checks that a new password is acceptable, and returns what to store.
func HashPassword(ctx context.Context, password string) (string, error) {
	if err := checkPassword("password", password); err != nil {
		return "", err
	}
	release, err := takeHashSlot(ctx)
	if err != nil {
		return "", err
	}
	defer release()
	salt := make([]byte, 16)
	rand.Read(salt)
	return hashWith(password, salt, argonMemoryKiB, argonPasses, argonLanes), nil
}

func checkPassword(field, password string) error {
	if utf8.RuneCountInString(password) < shortestPassword {
		return web.Invalid.Errorf("%s should have at least %d characters", field, shortestPassword)
	}
	return web.CheckText(field, password, longestPassword)
}

// hashWith gives a PHC string. The password is normalised, since keyboards
// differ in how they spell an accented letter.
func hashWith(password string, salt []byte, memory, passes uint32, lanes uint8) string {
	sum := argon2.IDKey(norm.NFKC.Bytes([]byte(password)), salt, passes, memory, lanes, 32)
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf(hashFormat, memory, passes, lanes, encode(salt)+"$"+encode(sum))
}

// passwordMatches needs a hash slot. It takes as long when there is no hash, so
// that the time of a login does not tell whether the account exists.
func passwordMatches(hash, password string) bool {
	var memory, passes uint32
	var lanes uint8
	var saltAndSum string
	if _, err := fmt.Sscanf(hash, hashFormat, &memory, &passes, &lanes, &saltAndSum); err != nil {
		memory, passes, lanes = argonMemoryKiB, argonPasses, argonLanes
	}
	encodedSalt, _, _ := strings.Cut(saltAndSum, "$")
	salt, _ := base64.RawStdEncoding.DecodeString(encodedSalt) // a damaged salt matches nothing
	return subtle.ConstantTimeCompare([]byte(hash), []byte(hashWith(password, salt, memory, passes, lanes))) == 1
}
