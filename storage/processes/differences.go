package processes

import (
	"maps"
	"slices"
	"strings"
)

// Version is the Setting of a Difference between builds.
const Version = "version"

// usedByBoth are the settings on which fronts must agree with workers. Any other
// is compared within a role, since the other role may be given none.
var usedByBoth = []string{Version, "PICDOCK_SECRET", "PICDOCK_BUCKET", "PICDOCK_MAX_BYTES", "PICDOCK_PRICE_USD"}

// Difference is a setting on which processes disagree.
type Difference struct {
	Setting string
	Groups  [][]Process // each has those that share a value
}

func (d Difference) String() string {
	groups := make([]string, len(d.Groups))
	for i, group := range d.Groups {
		names := make([]string, len(group))
		for j, process := range group {
			names[j] = process.String()
		}
		groups[i] = "(" + strings.Join(names, ", ") + ")"
	}
	return d.Setting + " differs between " + strings.Join(groups, " and ")
}

// Differences lists where processes disagree, by the setting's name. A process
// whose build does not know a setting has no say on it.
func Differences(running []Process) []Difference {
	type comparison struct {
		setting string
		role    Role
	}
	var order []comparison
	groups := map[comparison][][]Process{}
	for _, process := range running {
		for _, setting := range append(slices.Collect(maps.Keys(process.Digests)), Version) {
			key := comparison{setting: setting}
			if !slices.Contains(usedByBoth, setting) {
				key.role = process.Role
			}
			if groups[key] == nil {
				order = append(order, key)
			}
			same := slices.IndexFunc(groups[key], func(group []Process) bool { return group[0].value(setting) == process.value(setting) })
			if same < 0 {
				groups[key] = append(groups[key], []Process{process})
			} else {
				groups[key][same] = append(groups[key][same], process)
			}
		}
	}
	var differences []Difference
	for _, key := range order {
		if len(groups[key]) > 1 {
			differences = append(differences, Difference{key.setting, groups[key]})
		}
	}
	slices.SortStableFunc(differences, func(a, b Difference) int { return strings.Compare(a.Setting, b.Setting) })
	return differences
}

func (p Process) value(setting string) string {
	if setting == Version {
		return p.Version
	}
	return p.Digests[setting]
}
