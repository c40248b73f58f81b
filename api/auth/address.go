package auth

import (
	"net/http"
	"net/netip"
	"strings"
)

// ClientAddr is where r came from. Each proxy appends its own peer to
// X-Forwarded-For, so the list is read from its end for as long as the writer
// is trusted. An entry that is no address gives the zero Addr, which is in no allowlist.
func (g *Guard) ClientAddr(r *http.Request) netip.Addr {
	addr := parseHop(r.RemoteAddr)
	hops := strings.Join(r.Header.Values("X-Forwarded-For"), ",")
	for hops != "" && within(g.cfg.TrustedProxies, addr) {
		comma := strings.LastIndexByte(hops, ',')
		addr, hops = parseHop(hops[comma+1:]), hops[:max(comma, 0)]
	}
	return addr
}

// parseHop reads an address, with or without a port.
func parseHop(text string) netip.Addr {
	text = strings.TrimSpace(text)
	addr, _ := netip.ParseAddr(strings.Trim(text, "[]"))
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		addr = withPort.Addr()
	}
	return addr.Unmap().WithZone("")
}
