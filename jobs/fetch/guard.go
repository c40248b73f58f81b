package fetch

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"code.dny.dev/ssrf"
)

var (
	errBlocked = errors.New("the address is not public")

	publicOnly = ssrf.New()
)

// guard keeps connections on the public internet. It judges each address as it
// is dialled, after DNS, so no name, spelling or redirect gets around it.
type guard struct {
	allowed []netip.Prefix
	timeout time.Duration
}

func (g guard) admits(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	if ssrf.IPv6NAT64Prefix.Contains(addr) {
		// On an IPv6-only network this stands for the IPv4 address at its end.
		addr = netip.AddrFrom4([4]byte(addr.AsSlice()[12:]))
	}
	listed := slices.ContainsFunc(g.allowed, func(network netip.Prefix) bool { return network.Contains(addr) })
	return listed || publicOnly.SafeAddr(addr) == nil
}

func (g guard) dial(ctx context.Context, network, address string) (net.Conn, error) {
	var triedOne atomic.Bool
	dialer := net.Dialer{
		Timeout: g.timeout,
		Control: func(_, resolved string, _ syscall.RawConn) error {
			target, err := netip.ParseAddrPort(resolved)
			if err != nil || !g.admits(target.Addr()) {
				return errBlocked
			}
			triedOne.Store(true)
			return nil
		},
	}
	conn, err := dialer.DialContext(ctx, network, address)
	if errors.Is(err, errBlocked) && triedOne.Load() {
		// The dialer reports a name's first address, but another was admitted.
		return nil, syscall.ECONNREFUSED
	}
	return conn, err
}
