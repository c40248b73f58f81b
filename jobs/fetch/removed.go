package fetch

import (
	"path"
	"regexp"
	"strings"
)

const (
	gonePhrases = `removed|deleted|unavailable|notavailable|nolongeravailable|notfound|missing|(?:does)?notexists?|placeholder|` +
		`no(?:image|img|photo|picture|pic)|(?:image|img|photo|picture)(?:gone|expired|error)|error404`
	// fillers may stand beside such a phrase. A name with any other word, such as
	// "background-removed.png", is taken for a real picture's.
	fillers = `image|img|photo|picture|pic|file|media|content|product|item|this|the|is|was|has|been|sorry|available|` +
		`default|error|icon|thumb(?:nail)?|small|medium|large|\d`
)

var (
	goneName = regexp.MustCompile(`^(?:` + fillers + `)*(?:` + gonePhrases + `)(?:` + fillers + `|` + gonePhrases + `|x)*$`)
	goneWord = regexp.MustCompile(gonePhrases)
	nameWord = regexp.MustCompile(`[\pL\d]+`)
)

// saysRemoved tells whether a redirect from asked ended at a file whose name
// says that the picture is gone, where asked's own name did not.
func saysRemoved(answered, asked *URL) bool {
	return goneName.MatchString(answered.squashedName()) && !goneWord.MatchString(asked.squashedName())
}

// squashedName joins the words of u's file name in lower case. It leaves out the
// site's own name and single letters, which stand for sizes and versions.
func (u *URL) squashedName() string {
	name := strings.ToLower(u.baseName())
	var squashed strings.Builder
	for _, word := range nameWord.FindAllString(strings.TrimSuffix(name, path.Ext(name)), -1) {
		isSite := strings.Contains("."+u.hostname, "."+word+".") && !goneWord.MatchString(word)
		if len(strings.TrimRight(word, "0123456789")) != 1 && !isSite {
			squashed.WriteString(word)
		}
	}
	return squashed.String()
}
