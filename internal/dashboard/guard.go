package dashboard

import (
	"crypto/subtle"
	"net/http"
	"net/url"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/hostport"
)

// contentPolicy lets the page load only its own files, and makes the browser
// refuse to turn any string into markup or code.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// guard turns away what another web site can make a browser send.
func guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cross-Origin-Opener-Policy", "same-origin")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		switch origin := r.Header.Get("Origin"); {
		case !loopbackHost(r.Host):
			refuse(w, api.Denied.Errorf("the dashboard answers only to localhost and loopback addresses, not to %.80q", r.Host))
		case origin != "" && origin != "http://"+r.Host:
			refuse(w, api.Denied.Errorf("the dashboard answers only its own page, not one from %.80q", origin))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// loopbackHost refuses any name that a site could point at this machine. It
// takes every port, since a tunnel may end on another than ours.
func loopbackHost(hostPort string) bool {
	return hostport.Loopback((&url.URL{Host: hostPort}).Hostname())
}

func requireToken(token string, next http.Handler) http.Handler {
	want := []byte("Bearer " + token)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), want) != 1 {
			w.Header().Set("WWW-Authenticate", "Bearer")
			reply(w, http.StatusUnauthorized, api.Denied.Errorf(`open the whole link that "holdfast dashboard" printed; it changes with every start`))
			return
		}
		next.ServeHTTP(w, r)
	})
}
