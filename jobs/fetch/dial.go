package fetch

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"
)

const (
	// Go's resolver does not give a record's own lifetime, so these are short.
	nameLifetime        = 30 * time.Second
	missingNameLifetime = 5 * time.Second
	nameCacheBytes      = 4 << 20

	maxAddresses = 8
	// headStart is how long one address is dialled before the next one joins in.
	headStart = 300 * time.Millisecond
)

// dialer opens connections to the addresses that its guard admits.
type dialer struct {
	guard   guard
	timeout time.Duration
	lookup  func(ctx context.Context, network, host string) ([]netip.Addr, error)
	names   *cache[[]netip.Addr] // none for a name that does not exist
}

func newDialer(allowed []netip.Prefix, timeout time.Duration) *dialer {
	return &dialer{guard{allowed}, timeout, net.DefaultResolver.LookupNetIP, newCache[[]netip.Addr](nameCacheBytes)}
}

func (d *dialer) resolve(ctx context.Context, hostname string) ([]netip.Addr, error) {
	if literal, err := netip.ParseAddr(hostname); err == nil {
		return []netip.Addr{literal}, nil
	}
	addrs, err := d.names.getOrLoad(ctx, hostname, func(ctx context.Context) ([]netip.Addr, error) {
		ctx, cancel := context.WithTimeout(ctx, d.timeout)
		defer cancel()
		addrs, err := d.lookup(ctx, "ip", hostname)
		if dns, ok := errors.AsType[*net.DNSError](err); ok && dns.IsNotFound {
			d.names.put(hostname, nil, 0, missingNameLifetime)
		} else if err == nil {
			d.names.put(hostname, addrs, 24*len(addrs), nameLifetime)
		}
		return addrs, err
	})
	if err == nil && len(addrs) == 0 {
		err = &net.DNSError{Name: hostname, Err: "no such host", IsNotFound: true}
	}
	return addrs, err
}

func (d *dialer) dial(ctx context.Context, _, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, d.timeout)
	defer cancel()
	hostname, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	addrs, err := d.resolve(ctx, hostname)
	if err != nil {
		return nil, err
	}
	addrs = slices.DeleteFunc(slices.Clone(addrs), d.guard.refuses)
	switch len(addrs) {
	case 0:
		return nil, errBlocked
	case 1:
		return dialAddr(ctx, addrs[0], port)
	}
	return dialFirstToAnswer(ctx, alternateFamilies(addrs)[:min(len(addrs), maxAddresses)], port)
}

func dialAddr(ctx context.Context, addr netip.Addr, port string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(addr.Unmap().String(), port))
}

// dialFirstToAnswer staggers its dials as RFC 8305 does, so that a dead address
// or a broken IPv6 route costs only a moment. The caller must cancel ctx.
func dialFirstToAnswer(ctx context.Context, addrs []netip.Addr, port string) (net.Conn, error) {
	type dialled struct {
		conn net.Conn
		err  error
	}
	results, over := make(chan dialled), make(chan struct{})
	defer close(over)
	var firstErr error
	for running := 0; running > 0 || len(addrs) > 0; {
		var next <-chan time.Time
		if len(addrs) > 0 {
			go func(addr netip.Addr) {
				conn, err := dialAddr(ctx, addr, port)
				select {
				case results <- dialled{conn, err}:
				case <-over:
					if err == nil {
						conn.Close()
					}
				}
			}(addrs[0])
			addrs, running, next = addrs[1:], running+1, time.After(headStart)
		}
		select {
		case <-next:
		case result := <-results:
			if result.err == nil {
				return result.conn, nil
			}
			running, firstErr = running-1, cmp.Or(firstErr, result.err)
		}
	}
	return nil, firstErr
}

// alternateFamilies takes IPv6 and IPv4 addresses in turn, starting with the
// one that the resolver prefers.
func alternateFamilies(addrs []netip.Addr) []netip.Addr {
	var preferred, others, mixed []netip.Addr
	for _, addr := range addrs {
		if addr.Unmap().Is4() == addrs[0].Unmap().Is4() {
			preferred = append(preferred, addr)
		} else {
			others = append(others, addr)
		}
	}
	for i := range addrs {
		for _, family := range [][]netip.Addr{preferred, others} {
			if i < len(family) {
				mixed = append(mixed, family[i])
			}
		}
	}
	return mixed
}
