package fetch

import (
	"errors"
	"net/netip"
	"slices"

	"code.dny.dev/ssrf"
)

var (
	errBlocked = errors.New("the address is not public")

	publicOnly = ssrf.New()
)

// guard keeps connections on the public internet. It judges each address as it
// is dialled, after DNS, so no name, spelling or redirect gets around it.
type guard struct{ allowed []netip.Prefix }

func (g guard) admits(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	if ssrf.IPv6NAT64Prefix.Contains(addr) {
		// On an IPv6-only network this stands for the IPv4 address at its end.
		addr = netip.AddrFrom4([4]byte(addr.AsSlice()[12:]))
	}
	listed := slices.ContainsFunc(g.allowed, func(network netip.Prefix) bool { return network.Contains(addr) })
	return listed || publicOnly.SafeAddr(addr) == nil
}

func (g guard) refuses(addr netip.Addr) bool { return !g.admits(addr) }
