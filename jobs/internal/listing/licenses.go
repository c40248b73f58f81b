package listing

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var (
	creativeCommonsURL = regexp.MustCompile(`creativecommons\.org/(?:licenses/([a-z-]+)|publicdomain/(zero|mark))(?:/(\d\.\d))?`)
	licenseAliases     = strings.NewReplacer("cc-zero", "cc0", "cc-0", "cc0", "cc-mark", "pd", "public-domain", "pd")
)

// hasLicense reports whether a licence is one of those wanted, or none is. A wanted licence
// with no version stands for all its versions: cc-by is cc-by-4.0, and not cc-by-sa-4.0.
func hasLicense(license string, wanted []string) bool {
	if len(wanted) == 0 {
		return true
	}
	code := licenseCode(license)
	return slices.ContainsFunc(wanted, func(one string) bool {
		rest, ok := strings.CutPrefix(code, licenseCode(one))
		return ok && code != "" && (rest == "" || len(rest) > 1 && rest[0] == '-' && unicode.IsDigit(rune(rest[1])))
	})
}

// licenseCode spells a licence as Commons does, whether it is "CC BY-SA 4.0" or the address of that deed.
func licenseCode(license string) string {
	license = strings.ToLower(license)
	if deed := creativeCommonsURL.FindStringSubmatch(license); deed != nil {
		license = "cc " + deed[1] + deed[2] + " " + deed[3]
	}
	words := strings.FieldsFunc(license, func(r rune) bool { return unicode.IsSpace(r) || r == '-' || r == '_' })
	return licenseAliases.Replace(strings.Join(words, "-"))
}
